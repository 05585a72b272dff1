import type { LinkReport, ServerReport } from "../../monitor/status.ts";
import { table } from "../shared/table.ts";
import { count, figure } from "../shared/words.ts";

const noteOn = ({ state, carrier, detail, recentExceptions }: LinkReport): string => {
  if (state === "starting" || (state !== "halted" && !carrier)) return detail;
  const last = recentExceptions.at(-1);
  return last === undefined ? "" : `last exception ${last.code}: ${last.message}`;
};

/** With an earlier report, the byte counts are rates. */
export const statusTable = (report: ServerReport, before?: ServerReport): string => {
  const seconds = report.uptime - (before?.uptime ?? Infinity);
  const earlier = new Map(before?.links.map(({ name, counters }) => [name, counters]));
  const bytes = (link: LinkReport, counter: "bytesSent" | "bytesReceived"): string => {
    const [now, then] = [link.counters[counter], earlier.get(link.name)?.[counter] ?? 0];
    return figure(seconds > 0 ? Math.round((now < then ? now : now - then) / seconds) : now);
  };
  const unit = seconds > 0 ? "B/s" : "B";
  const heading = [
    "Link",
    "State",
    "Carrier",
    "Line",
    "Client",
    `Sent ${unit}`,
    `Received ${unit}`,
    "Queued",
    "Errors",
    "",
  ];
  const rows = report.links.map((link) =>
    [
      ...[link.name, link.state, link.carrier ? "yes" : "no", link.line, link.client ?? "none"],
      ...[bytes(link, "bytesSent"), bytes(link, "bytesReceived"), link.queued, link.errors, noteOn(link)],
    ].map((cell) => String(cell).replaceAll("\n", " ")),
  );
  const summary = `${count(rows.length, "link")}, ${count(report.connections, "connection")}, ${count(report.sessions, "session")}`;
  return rows.length === 0 ? summary : `${table([heading, ...rows], [5, 6, 7, 8])}\n${summary}`;
};
