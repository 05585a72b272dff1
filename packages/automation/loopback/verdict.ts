import { count } from "@ddcmp/codec/plain";
import type { LoopbackResult } from "./result.ts";
import { formatReports } from "./tables.ts";

const describeRecovery = ({ links }: LoopbackResult): string => {
  const all = links.flatMap(({ reports }) => reports?.statistics ?? []);
  const total = (read: (statistics: (typeof all)[number]) => number): number =>
    all.reduce((sum, statistics) => sum + read(statistics), 0);
  const troubles = Object.entries({
    "CRC error": total((each) => each.headerCrcNaksSent + each.dataCrcNaksSent),
    overrun: total((each) => each.overrunNaksSent),
    "reply timeout": total((each) => each.repsSent),
  }).flatMap(([noun, amount]) => (amount === 0 ? [] : count(amount, noun)));
  if (troubles.length === 0) return "The line was clean.";
  return `DDCMP recovered from ${new Intl.ListFormat("en-GB").format(troubles)} on the way.`;
};

/** The lines that `ddcmp loopback` prints: the reports and, if the test passed, the verdict. */
export const formatLoopback = (result: LoopbackResult): string[] => {
  const reports = formatReports(result.links);
  if (result.failure !== undefined) return reports;
  const messages = count(result.messages, "message");
  const fate = result.links.length === 1 ? "came back" : "each way arrived";
  return [...reports, "", `Passed: ${messages} ${fate} once, whole and in order.`, describeRecovery(result)];
};
