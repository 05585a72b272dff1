import type { StatisticsReport, StatusReport } from "@ddcmp/codec";
import type { BoardLink } from "./board-link.ts";

const LEADING_SYNCS = { sync: 8, async: 0 };

export const statusReport = ({ isActive, isUp, options }: BoardLink): StatusReport => ({
  active: isActive,
  remoteActive: isUp,
  leadingSyncs: LEADING_SYNCS[options.lineMode],
  options,
});

/** Full width; the report's layout takes each modulo 65536. */
export const statisticsReport = (link: BoardLink): StatisticsReport => {
  const { naksSent, naksReceived, repsSent, repsReceived, messagesSent, messagesReceived } =
    link.driver.status().counters;
  return {
    headerCrcNaksReceived: naksReceived.headerCrc,
    dataCrcNaksReceived: naksReceived.dataCrc,
    headerCrcNaksSent: naksSent.headerCrc,
    dataCrcNaksSent: naksSent.dataCrc,
    noBufferNaksSent: naksSent.noBuffer,
    noBufferNaksReceived: naksReceived.noBuffer,
    repsSent,
    repsReceived,
    overrunNaksSent: naksSent.overrun,
    overrunNaksReceived: naksReceived.overrun,
    tooLongNaksSent: naksSent.tooLong,
    tooLongNaksReceived: naksReceived.tooLong,
    headerFormatNaksSent: naksSent.headerFormat,
    headerFormatNaksReceived: naksReceived.headerFormat,
    messagesSent,
    messagesReceived,
  };
};
