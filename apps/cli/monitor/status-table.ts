import type { LinkReport, ServerReport } from "../../monitor/status.ts";
import { table } from "../shared/table.ts";
import { count, figure } from "../shared/words.ts";

/** An older server reports no health, and its state and carrier must stand for it. */
const healthOf = ({ health, state, carrier, detail }: LinkReport): Omit<LinkReport["health"], "since"> => {
  if (health !== undefined) return health;
  if (state === "halted") return { up: false, cause: "stopped", message: detail };
  const up = carrier && state !== "starting";
  return { up, cause: up ? "running" : "silence", message: detail };
};

const conditionOf = (link: LinkReport): string => {
  const { up, cause } = healthOf(link);
  return up || link.state === "starting" || cause === "stopped" ? link.state : "down";
};

const noteOn = (link: LinkReport): string => {
  const { cause, message } = healthOf(link);
  if (cause !== "running" && cause !== "maintenance" && cause !== "stopped") return message;
  const last = link.recentExceptions.at(-1);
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
      ...[link.name, conditionOf(link), link.carrier ? "yes" : "no", link.line, link.client ?? "none"],
      ...[bytes(link, "bytesSent"), bytes(link, "bytesReceived"), link.queued, link.errors, noteOn(link)],
    ].map((cell) => String(cell).replaceAll("\n", " ")),
  );
  const up = report.links.filter((link) => healthOf(link).up).length;
  const summary = `${count(rows.length, "link")}, ${figure(up)} up, ${count(report.connections, "connection")}, ${count(report.sessions, "session")}`;
  return rows.length === 0 ? summary : `${table([heading, ...rows], [5, 6, 7, 8])}\n${summary}`;
};
