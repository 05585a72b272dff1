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

/** The client's port is left out, or each reconnection would make a new series. */
const clientOf = ({ client, relay }: LinkReport): Sample[] =>
  client === null || relay !== null ? [] : [[1, { client: client.replace(/:\d+(\)?)$/, "$1") }]];

const flowsOf = (relay: LinkReport["relay"]) =>
  relay === null ? [] : Object.entries({ received: relay.fromLine, sent: relay.toLine });

const outcomes = ({ relay }: LinkReport): Sample[] =>
  flowsOf(relay).flatMap(([direction, { delivered, dropped, inDoubt }]) =>
    Object.entries({ delivered, dropped, in_doubt: inDoubt }).map(
      ([outcome, messages]): Sample => [messages, { direction, outcome }],
    ),
  );

const LINK_METRICS: Record<string, readonly [help: string, samples: (link: LinkReport) => Sample[]]> = {
  info: [
    "The link's line, and the name of its section.",
    ({ line, section }) => [[1, { line, ...(section !== null && { name: section }) }]],
  ],
  client_info: ["The label and host of the client that holds the link.", clientOf],
  up: ["1 while the link can carry messages.", ({ health }) => [[Number(health.up)]]],
  health: ["Why the link is up or down.", ({ health: { cause } }) => [[1, { cause }]]],
  drops_total: ["Times that the link went down, other than by being stopped.", ({ drops }) => [[drops]]],
  state: [
    "1 for the protocol's state. A running link may yet be down.",
    (link) => STATES.map((state) => [Number(link.state === state), { state }]),
  ],
  carrier: ["1 while the line has carrier.", ({ carrier }) => [[Number(carrier)]]],
  attached: ["1 while a client holds the link.", ({ client }) => [[Number(client !== null)]]],
  queued_messages: ["Messages written that have no outcome yet.", ({ queued }) => [[queued]]],
  messages_total: [
    "Messages, each counted once.",
    ({ totals }) => bothWays(totals.messagesSent, totals.messagesReceived),
  ],
  bytes_total: ["Bytes of those messages.", ({ totals }) => bothWays(totals.bytesSent, totals.bytesReceived)],
  retransmissions_total: [
    "Data frames that repeated an earlier one.",
    ({ totals }) => [[totals.retransmissions]],
  ],
  damaged_frames_total: ["Frames that arrived damaged.", ({ totals }) => [[totals.damaged]]],
  reps_total: ["REP frames.", ({ totals }) => bothWays(totals.repsSent, totals.repsReceived)],
  naks_total: ["NAK frames by reason.", ({ totals }) => naks(totals)],
  exceptions_total: ["Circuit exceptions.", exceptions],
  relay_up: [
    "1 while the link's socket or broker can take messages.",
    ({ relay }) => (relay ? [[Number(relay.ready), { relay: relay.address }]] : []),
  ],
  relay_messages_total: ["Relayed messages by their outcome.", outcomes],
  relay_repeats_total: [
    "Relayed messages that may have arrived, and were sent again.",
    ({ relay }) => flowsOf(relay).map(([direction, { repeated }]) => [repeated, { direction }]),
  ],
  relay_broken_connections_total: [
    "Connections that did not close in order, and may have lost messages that cannot be counted.",
    ({ relay }) => (relay ? [[relay.brokenConnections]] : []),
  ],
};

/** Prometheus's text format. */
export const formatMetrics = ({
  connections,
  sessions,
  logLinesDropped,
  boards,
  links,
}: ServerReport): string =>
  [
    family("connections", "Clients' TCP connections.", [[connections]]),
    family("sessions", "Clients' open sessions.", [[sessions]]),
    family("log_lines_dropped_total", "Entries of the log that stderr could not take.", [[logLinesDropped]]),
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
