import { CircuitExceptionCode, type CircuitExceptionName } from "@ddcmp/codec";
import type { LinkCounters } from "@ddcmp/link";
import { type LinkReport, type ServerReport, STATES } from "./status.ts";

type Labels = Record<string, string | number>;
type Sample = readonly [value: number, labels?: Labels];

const escaped = (value: string | number): string =>
  String(value).replace(/[\\"]/g, "\\$&").replaceAll("\n", "\\n");

const family = (name: string, help: string, samples: ReadonlyArray<Sample>): string => {
  const lines = samples.map(([value, labels = {}]) => {
    const pairs = Object.entries(labels).map(([label, text]) => `${label}="${escaped(text)}"`);
    return `ddcmp_${name}${pairs.length > 0 ? `{${pairs.join(",")}}` : ""} ${value}\n`;
  });
  const type = name.endsWith("_total") ? "counter" : "gauge";
  return `# HELP ddcmp_${name} ${help}\n# TYPE ddcmp_${name} ${type}\n${lines.join("")}`;
};

const bothWays = (sent: number, received: number, labels?: Labels): Sample[] => [
  [sent, { direction: "sent", ...labels }],
  [received, { direction: "received", ...labels }],
];

const naks = ({ naksSent, naksReceived }: LinkCounters): Sample[] =>
  (Object.keys(naksSent) as Array<keyof typeof naksSent>).flatMap((reason) =>
    bothWays(naksSent[reason], naksReceived[reason], { reason }),
  );

const exceptions = ({ exceptionCounts }: LinkReport): Sample[] =>
  Object.entries(CircuitExceptionCode).map(([exception, code]) => [
    exceptionCounts[exception as CircuitExceptionName] ?? 0,
    { exception, code },
  ]);

const LINK_METRICS: Record<string, readonly [help: string, samples: (link: LinkReport) => Sample[]]> = {
  info: ["The link's line.", ({ line }) => [[1, { line }]]],
  up: ["1 while the link can carry messages.", ({ health }) => [[Number(health.up)]]],
  health: ["Why the link is up or down.", ({ health: { cause } }) => [[1, { cause }]]],
  state: [
    "1 for the protocol's state. A running link may yet be down.",
    (link) => STATES.map((state) => [Number(link.state === state), { state }]),
  ],
  carrier: ["1 while the line has carrier.", ({ carrier }) => [[Number(carrier)]]],
  attached: ["1 while a client holds the link.", ({ client }) => [[Number(client !== null)]]],
  queued_messages: ["Messages written that have no outcome yet.", ({ queued }) => [[queued]]],
  messages_total: [
    "Messages, each counted once.",
    ({ counters }) => bothWays(counters.messagesSent, counters.messagesReceived),
  ],
  bytes_total: [
    "Bytes of those messages.",
    ({ counters }) => bothWays(counters.bytesSent, counters.bytesReceived),
  ],
  retransmissions_total: [
    "Data frames that repeated an earlier one.",
    ({ counters }) => [[counters.retransmissions]],
  ],
  damaged_frames_total: ["Frames that arrived damaged.", ({ counters }) => [[counters.damaged]]],
  reps_total: ["REP frames.", ({ counters }) => bothWays(counters.repsSent, counters.repsReceived)],
  naks_total: ["NAK frames by reason.", ({ counters }) => naks(counters)],
  exceptions_total: ["Circuit exceptions.", exceptions],
};

/** Prometheus's text format. */
export const formatMetrics = ({ connections, sessions, boards, links }: ServerReport): string =>
  [
    family("connections", "Clients' TCP connections.", [[connections]]),
    family("sessions", "Clients' open sessions.", [[sessions]]),
    family(
      "board_buffers",
      "Buffers in the board's pool.",
      boards.map(({ board, buffers }) => [buffers.total, { board }]),
    ),
    family(
      "board_free_buffers",
      "Those that are free.",
      boards.map(({ board, buffers }) => [buffers.free, { board }]),
    ),
    ...Object.entries(LINK_METRICS).map(([name, [help, samplesOf]]) =>
      family(
        `link_${name}`,
        help,
        links.flatMap((link) =>
          samplesOf(link).map(([value, labels]): Sample => [value, { link: link.name, ...labels }]),
        ),
      ),
    ),
  ].join("");
