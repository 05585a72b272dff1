import { count, figure } from "@ddcmp/codec/plain";
import type { LinkReport, ServerReport } from "../../monitor/status.ts";
import { table } from "../shared/table.ts";

/** An older server reports no health, and its state and carrier must stand for it. */
const healthOf = ({ health, state, carrier, detail }: LinkReport): Omit<LinkReport["health"], "since"> => {
  if (health !== undefined) return health;
  if (state === "halted") return { up: false, cause: "stopped", message: detail };
  const up = carrier && state !== "starting";
  return { up, cause: up ? "running" : "silence", message: detail };
};

export const conditionOf = (link: LinkReport): string => {
  const { up, cause } = healthOf(link);
  return up || cause === "stopped" ? link.state : "down";
};

/** What is down comes first, and what is only stopped comes last. */
const urgencyOf = (link: LinkReport): number => {
  const { up, cause } = healthOf(link);
  return up ? 1 : cause === "stopped" ? 2 : 0;
};

/** What a relay has lost, in words, if anything. */
export const lossesOf = ({ relay }: LinkReport): string[] => {
  if (!relay) return [];
  const { fromLine, toLine, brokenConnections } = relay;
  const [dropped, inDoubt] = [fromLine.dropped + toLine.dropped, fromLine.inDoubt + toLine.inDoubt];
  return [
    ...(dropped > 0 ? [`${count(dropped, "message")} dropped`] : []),
    ...(inDoubt > 0 ? [`${count(inDoubt, "message")} in doubt`] : []),
    ...(brokenConnections > 0 ? [count(brokenConnections, "broken connection")] : []),
  ];
};

const noteOn = (link: LinkReport): string => {
  const { cause, message } = healthOf(link);
  if (cause !== "running" && cause !== "maintenance" && cause !== "stopped") return message;
  const last = link.recentExceptions.at(-1);
  return last === undefined ? "" : `last exception ${last.code}: ${last.message}`;
};

/** An older server has no totals. */
const countersOf = (link: LinkReport): LinkReport["counters"] => link.totals ?? link.counters;

/** With an earlier report, the byte counts are rates. */
export const statusTable = (report: ServerReport, before?: ServerReport): string => {
  const seconds = report.uptime - (before?.uptime ?? Infinity);
  const earlier = new Map(before?.links.map((link) => [link.name, countersOf(link)]));
  const bytes = (link: LinkReport, counter: "bytesSent" | "bytesReceived"): string => {
    const [now, then] = [countersOf(link)[counter], earlier.get(link.name)?.[counter] ?? 0];
    return figure(seconds > 0 ? Math.round((now < then ? now : now - then) / seconds) : now);
  };
  const unit = seconds > 0 ? "B/s" : "B";
  const words: Record<string, (link: LinkReport) => string> = {
    Link: ({ name }) => name,
    ...(report.links.some(({ section }) => section) && { Name: ({ section }: LinkReport) => section ?? "" }),
    State: conditionOf,
    Carrier: ({ carrier }) => (carrier ? "yes" : "no"),
    Line: ({ line }) => line,
    Client: ({ client }) => client ?? "none",
  };
  const numbers: typeof words = {
    [`Sent ${unit}`]: (link) => bytes(link, "bytesSent"),
    [`Received ${unit}`]: (link) => bytes(link, "bytesReceived"),
    Queued: ({ queued }) => figure(queued),
    Errors: (link) => figure(link.totals?.errors ?? link.errors),
    Drops: ({ drops }) => (drops === undefined ? "" : figure(drops)),
  };
  const notes = (link: LinkReport): string => [noteOn(link), ...lossesOf(link)].filter(Boolean).join("; ");
  const columns = Object.entries({ ...words, ...numbers, "": notes });
  const rows = report.links
    .toSorted((a, b) => urgencyOf(a) - urgencyOf(b))
    .map((link) => columns.map(([, cell]) => cell(link).replaceAll("\n", " ")));
  const right = columns.flatMap(([heading], at) => (heading in numbers ? [at] : []));
  const summary = [
    count(rows.length, "link"),
    `${figure(report.links.filter((link) => healthOf(link).up).length)} up`,
    count(report.connections, "connection"),
    count(report.sessions, "session"),
    ...(report.logLinesDropped > 0 ? [`${count(report.logLinesDropped, "log line")} dropped`] : []),
  ].join(", ");
  return rows.length === 0
    ? summary
    : `${table([columns.map(([heading]) => heading), ...rows], right)}\n${summary}`;
};
