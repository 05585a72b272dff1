import type { BufferReport, StatisticsReport, StatusReport } from "@ddcmp/codec";
import { figure } from "@ddcmp/codec/plain";
import * as Duration from "effect/Duration";
import type { LoopbackLinkResult, Reports } from "./result.ts";

const activity = (isActive: boolean): string => (isActive ? "active" : "inactive");

const STATUS_ROWS: Record<
  string,
  (report: StatusReport, trueRate: LoopbackLinkResult["trueRate"]) => string | number
> = {
  Link: ({ active }) => activity(active),
  Remote: ({ remoteActive }) => activity(remoteActive),
  Rate: ({ options }, trueRate) => trueRate ?? options.rate,
  Clock: ({ options }) => options.clockSource,
  "Reply timer": ({ options }) => `${Duration.toSeconds(options.replyTimer)} s`,
  Mode: ({ options }) => options.lineMode,
  Interface: ({ options }) => options.electricalInterface,
};

const BUFFER_ROWS: Record<string, keyof BufferReport> = {
  Size: "bufferSize",
  Free: "free",
  "General queue": "generalClientQueue",
  "Client input": "clientInputQueue",
  "Link input": "linkInputQueue",
  "Link output": "linkOutputQueue",
  "Final ACK": "finalAckQueue",
};

type Counted = keyof StatisticsReport extends infer Name
  ? Name extends `${infer Kind}Sent`
    ? Kind
    : never
  : never;

const STATISTICS_ROWS: Record<string, Counted> = {
  "Data messages": "messages",
  "NAK: header CRC error": "headerCrcNaks",
  "NAK: data CRC error": "dataCrcNaks",
  "NAK: no buffer": "noBufferNaks",
  "NAK: receive overrun": "overrunNaks",
  "NAK: message too long": "tooLongNaks",
  "NAK: header format error": "headerFormatNaks",
  "REP: reply timeout": "reps",
};

const CELL_WIDTH = 11;
const LABEL_WIDTH = 15;
const GUTTER = "    ";

const row = (
  label: string,
  width: number,
  cells: ReadonlyArray<string | number>,
  cellWidth = CELL_WIDTH,
): string =>
  label.padEnd(width) +
  cells.map((cell) => (typeof cell === "number" ? figure(cell) : cell).padStart(cellWidth)).join("");

const panel = <Row>(
  title: string,
  headings: ReadonlyArray<string>,
  rows: Record<string, Row>,
  cells: (row: Row) => ReadonlyArray<string | number>,
  width = LABEL_WIDTH,
): string[] => [
  row(title, width, headings),
  ...Object.entries(rows).map(([label, each]) => row(`  ${label}`, width, cells(each))),
];

/** The links' reports side by side, within 80 columns. Without any reports, there are no lines. */
export const formatReports = (links: ReadonlyArray<LoopbackLinkResult>): string[] => {
  const all: Reports[] = links.flatMap(({ reports }) => reports ?? []);
  if (all.length === 0) return [];
  const names = links.map(({ link }) => `Link ${link}`);
  const status = panel("Status", names, STATUS_ROWS, (read) =>
    all.map(({ status }, at) => read(status, links[at]?.trueRate)),
  );
  const buffers = panel("Buffers", names, BUFFER_ROWS, (word) => all.map(({ buffers }) => buffers[word]));
  const width = 2 * LABEL_WIDTH + GUTTER.length;
  const statistics = panel(
    "Statistics",
    names.flatMap(() => ["sent", "received"]),
    STATISTICS_ROWS,
    (kind) => all.flatMap(({ statistics }) => [statistics[`${kind}Sent`], statistics[`${kind}Received`]]),
    width,
  );
  return [
    ...status.map((line, at) => line + GUTTER + buffers[at]),
    "",
    row(
      "",
      width,
      names.flatMap((name) => [name, name]),
    ),
    ...statistics,
  ];
};
