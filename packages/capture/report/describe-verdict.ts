import { counted } from "../entry.ts";
import { printable } from "./printer.ts";
import type { TraceDirection, TraceLink, TraceStall, TraceVerdict } from "./verdict.ts";

const seconds = (ms: number): string => `${(ms / 1000).toFixed(3)} s`;

const place = ({ frame, ms }: { frame: number; ms?: number }): string =>
  ms === undefined ? `frame ${frame}` : `${seconds(ms)} (frame ${frame})`;

const describeDirection = (direction: TraceDirection, isShared: boolean): string => {
  const {
    source,
    messages,
    bytes,
    resends,
    damaged,
    naks,
    reps,
    maintenance,
    turns,
    unseen,
    unacknowledged,
  } = direction;
  const facts = [
    `${counted(messages, "message")}${bytes > 0 ? ` (${counted(bytes, "byte")})` : ""}`,
    source !== undefined && counted(resends, "resend"),
    `${damaged} damaged`,
    ...Object.entries(naks).map(([reason, count]) => `${counted(count, "NAK")} (${reason})`),
    reps > 0 && counted(reps, "REP"),
    maintenance > 0 && counted(maintenance, "maintenance message"),
    isShared && counted(turns, "turn"),
    unseen > 0 && `${counted(unseen, "message")} never seen whole`,
    unacknowledged > 0 && `${unacknowledged} unacknowledged at the end`,
  ];
  return `${source ?? "No directions are marked"}: ${facts.filter(Boolean).join(", ")}`;
};

const describeStall = (stall: TraceStall): string =>
  `Stalled from ${place(stall)} to ${stall.until ? place(stall.until) : "the end"}: ${stall.cause}.`;

const STARTS: Record<TraceLink["start"], string> = {
  started: "started",
  "already running": "was already running",
  "not started": "did not finish starting",
  maintenance: "was in maintenance mode",
  unknown: "showed no good frame",
};

const describeLink = (link: TraceLink, namesLine: boolean, namesStation: boolean): string[] => {
  const { line, station, start, startedMs, restarts, directions, stalls, isShared } = link;
  const subject = `${namesStation || isShared || station !== 1 ? `Station ${station}` : "The link"}${namesLine && line ? ` (${line})` : ""}`;
  const when = startedMs === undefined ? "" : ` at ${seconds(startedMs)}`;
  const again =
    restarts > 0 ? `, and went back to start-up ${restarts === 1 ? "once" : `${restarts} times`}` : "";
  const isJudged = directions.length > 1 && (start === "started" || start === "already running");
  return [
    `${subject} ${STARTS[start]}${when}${again}.${isJudged && stalls.length === 0 ? " It did not stall." : ""}`,
    ...[
      ...directions.map((direction) => describeDirection(direction, isShared)),
      ...stalls.map(describeStall),
    ].map((text) => `  ${text}`),
  ];
};

/** The lines that end `ddcmp decode`: the totals, and then each link's start, directions and stalls. */
export const describeVerdict = ({ frames, gaps, links }: TraceVerdict): string => {
  const totals = Object.entries(frames)
    .filter(([, count]) => count > 0)
    .map(([name, count]) => `${count} ${name === "DAMAGED" ? "damaged" : name}`);
  const lines = new Map<string, number>();
  for (const { line } of links) lines.set(line, (lines.get(line) ?? 0) + 1);
  return [
    totals.join(", ") || "No frames",
    ...(gaps > 0
      ? [`The trace has ${counted(gaps, "gap")}. What it left out is not counted as damage.`]
      : []),
    ...links.flatMap((link) => describeLink(link, lines.size > 1, lines.get(link.line) !== 1)),
  ]
    .map(printable)
    .join("\n");
};
