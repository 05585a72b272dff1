import type { StatisticsReport, StatusReport } from "@ddcmp/codec";
import { toStatisticsReport } from "@ddcmp/link";
import type { BoardLink } from "./board-link.ts";

const LEADING_SYNCS = { sync: 8, async: 0 };

export const statusReport = ({ isActive, isUp, options }: BoardLink): StatusReport => ({
  active: isActive,
  remoteActive: isUp,
  leadingSyncs: LEADING_SYNCS[options.lineMode],
  options,
});

/** Full width; the report's layout takes each modulo 65536. */
export const statisticsReport = (link: BoardLink): StatisticsReport =>
  toStatisticsReport(link.driver.status().counters);
