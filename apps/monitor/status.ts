import type { BoardSnapshot, EmbeddedBoard, LinkSnapshot, RaisedException } from "@ddcmp/icp";
import type { LinkCounters, LinkHealth, StationState } from "@ddcmp/link";
import type { FreewayPipeServer } from "@ddcmp/transport-freeway";
import * as Effect from "effect/Effect";

export const STATES = ["halted", "starting", "running", "maintenance"] as const;

/** One link in `/status.json`. */
export interface LinkReport {
  /** `BOARD.LINK` */
  readonly name: string;
  readonly line: string;
  /** The protocol's state. A link can be running and yet down: `health` says. */
  readonly state: (typeof STATES)[number];
  readonly health: LinkHealth;
  readonly carrier: boolean;
  /** What the line is doing, or why the link is not up. */
  readonly detail: string;
  readonly client: string | null;
  /** Messages written that have no outcome yet. */
  readonly queued: number;
  /** Damaged frames received, NAKs received and REPs sent, together. */
  readonly errors: number;
  /** Since the last Start Link or Clear Statistics. */
  readonly counters: LinkCounters;
  readonly exceptionCounts: LinkSnapshot["exceptionCounts"];
  readonly recentExceptions: ReadonlyArray<RaisedException>;
}

/** `/status.json` */
export interface ServerReport {
  /** Seconds since the process began. It never jumps, so rates are worked out from it. */
  readonly uptime: number;
  readonly connections: number;
  readonly sessions: number;
  readonly boards: ReadonlyArray<Pick<BoardSnapshot, "board" | "buffers">>;
  readonly links: ReadonlyArray<LinkReport>;
}

export interface Watched {
  readonly board: EmbeddedBoard;
  readonly server: FreewayPipeServer;
}

const stateOf = (state: StationState): LinkReport["state"] =>
  state === "istrt" || state === "astrt" ? "starting" : state;

/** A simulated link that nobody has attached has no line yet, and is left out. */
const reportLink = ({ status, ...link }: LinkSnapshot): LinkReport[] => {
  if (status === undefined) return [];
  const { counters, line, health, queued } = status;
  const naks = Object.values(counters.naksReceived).reduce((sum, count) => sum + count);
  return [
    {
      name: `${link.board}.${link.link}`,
      line: link.address,
      state: stateOf(status.state),
      health,
      carrier: line.carrier,
      detail: health.up || health.cause === "stopped" ? line.detail : health.message,
      client: link.owner ?? null,
      queued,
      errors: counters.damaged + naks + counters.repsSent,
      counters,
      exceptionCounts: link.exceptionCounts,
      recentExceptions: link.recentExceptions,
    },
  ];
};

export const reportServer = ({ board, server }: Watched): Effect.Effect<ServerReport> =>
  Effect.zipWith(board.snapshot, server.status, (boards, clients) => ({
    uptime: performance.now() / 1000,
    ...clients,
    boards: boards.map(({ board, buffers }) => ({ board, buffers })),
    links: boards.flatMap(({ links }) => links.flatMap(reportLink)),
  }));
