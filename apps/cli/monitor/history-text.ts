import { count, figure } from "@ddcmp/codec/plain";
import type { RecordedFrame } from "../../monitor/frame-recorder.ts";
import type { HealthChange, HistoryReport, LinkReport } from "../../monitor/status.ts";
import type { TrafficReport } from "../../monitor/traffic.ts";
import { table } from "../shared/table.ts";
import { conditionOf, lossesOf } from "./status-table.ts";

const PLOT_WIDTH = 61;
const BARS = "▁▂▃▄▅▆▇█";
const FRAMES_SHOWN = 8;
const SPAN_NAMES = { day: "The last day", hour: "The last hour", minutes: "The last two minutes" };

const oneLine = (text: string): string => text.replaceAll("\n", " ");
const sum = (amounts: ReadonlyArray<number>): number => amounts.reduce((total, amount) => total + amount, 0);

/** `2026-01-31 03:00:00.000`, in this machine's time zone. */
const localDate = (time: number): string =>
  new Date(time - new Date(time).getTimezoneOffset() * 60_000).toISOString().slice(0, -1).replace("T", " ");
const toTheSecond = (time: number): string => localDate(time).slice(0, -4);

/** Each bar is the highest of the steps that it stands for, so that no burst is lost. A dot is exactly 0. */
const bars = (amounts: ReadonlyArray<number>): string => {
  const each = Math.ceil(amounts.length / PLOT_WIDTH);
  const peak = Math.max(...amounts);
  return Array.from({ length: Math.ceil(amounts.length / each) }, (_, at) => {
    const amount = Math.max(...amounts.slice(at * each, (at + 1) * each));
    return amount === 0 ? "·" : BARS[Math.ceil((amount / peak) * BARS.length) - 1];
  }).join("");
};

const plot = (title: string, { start, sent, received, errors, down }: TrafficReport): string => {
  const peak = (rates: ReadonlyArray<number>): string => `peak ${figure(Math.round(Math.max(...rates)))} B/s`;
  const rows = [
    ["  Sent", bars(sent), peak(sent)],
    ["  Received", bars(received), peak(received)],
    ["  Errors", bars(errors), `${figure(sum(errors))} in all`],
    ["  Down", bars(down), `${figure(Math.round(sum(down)))} s in all`],
  ];
  return `${title}, from ${toTheSecond(start)}\n${table(rows)}`;
};

/** A span that reaches no further back than the next would only show the same more coarsely. */
const plots = ({ traffic: { day, hour, minutes } }: HistoryReport): string[] => {
  const isFull = ({ sent }: TrafficReport): boolean => sent.length > 120;
  return [
    ...(isFull(hour) ? [plot(SPAN_NAMES.day, day)] : []),
    ...(isFull(minutes) ? [plot(SPAN_NAMES.hour, hour)] : []),
    ...(minutes.sent.length > 0 ? [plot(SPAN_NAMES.minutes, minutes)] : []),
  ];
};

const facts = (link: LinkReport): string => {
  const { totals, relay, health } = link;
  const carried = (messages: number, bytes: number): string =>
    `${count(messages, "message")}, ${count(bytes, "byte")}`;
  const user = relay
    ? ["Relay", [`${relay.address}: ${relay.detail}`, ...lossesOf(link)].join("; ")]
    : ["Client", link.client ?? "none"];
  const rows = [
    ["Link", `${link.name} ${link.section ?? ""}`],
    ["State", `${conditionOf(link)} since ${toTheSecond(health.since)}: ${health.message}`],
    ["Line", `${link.line}, ${link.carrier ? "with" : "without"} carrier`],
    user,
    ["Sent", carried(totals.messagesSent, totals.bytesSent)],
    ["Received", carried(totals.messagesReceived, totals.bytesReceived)],
    ["Trouble", `${count(totals.errors, "error")}, ${count(link.drops, "drop")}`],
  ];
  return table(rows.map((row) => row.map(oneLine)));
};

const frameLine = ({ time, direction, text, payload }: RecordedFrame): string =>
  `      ${localDate(time).slice(11)}  ${direction.padEnd(8)}  ${text}  ${payload ?? ""}`.trimEnd();

const changeLines = ({ since, up, cause, message, omitted, frames = [] }: HealthChange): string[] => [
  ...(omitted > 0 ? [`  (${count(omitted, "change")} not kept)`] : []),
  ...(cause === "stopped" ? [] : frames.slice(-FRAMES_SHOWN).map(frameLine)),
  `  ${toTheSecond(since)}  ${up ? "up  " : "down"}  ${cause}: ${oneLine(message)}`,
];

/** One link's facts, plots and changes of health, as the page has them. */
export const historyText = (history: HistoryReport): string =>
  [
    facts(history.link),
    ...plots(history),
    [
      "Changes of health, with the last frames before each drop",
      ...history.changes.flatMap(changeLines),
    ].join("\n"),
  ].join("\n\n");
