import type { StatisticsReport } from "@ddcmp/codec";
import type { LinkCounters } from "../station/counters.ts";

/** A link's counters as a Freeway reports them, but at full width. @internal */
export const toStatisticsReport = ({
  naksSent,
  naksReceived,
  ...counters
}: LinkCounters): StatisticsReport => ({
  headerCrcNaksReceived: naksReceived.headerCrc,
  dataCrcNaksReceived: naksReceived.dataCrc,
  headerCrcNaksSent: naksSent.headerCrc,
  dataCrcNaksSent: naksSent.dataCrc,
  noBufferNaksSent: naksSent.noBuffer,
  noBufferNaksReceived: naksReceived.noBuffer,
  repsSent: counters.repsSent,
  repsReceived: counters.repsReceived,
  overrunNaksSent: naksSent.overrun,
  overrunNaksReceived: naksReceived.overrun,
  tooLongNaksSent: naksSent.tooLong,
  tooLongNaksReceived: naksReceived.tooLong,
  headerFormatNaksSent: naksSent.headerFormat,
  headerFormatNaksReceived: naksReceived.headerFormat,
  messagesSent: counters.messagesSent,
  messagesReceived: counters.messagesReceived,
});
