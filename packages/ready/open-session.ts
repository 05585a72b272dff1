import type { Codes } from "@ddcmp/codec";
import {
  type Abortable,
  openPromiseSession,
  type PromiseSession,
  type SessionOptions,
  SessionUsageError,
} from "@ddcmp/dli";
import { type Board, EmbeddedBoard } from "@ddcmp/icp";
import { Lines } from "@ddcmp/link";
import type { FreewayTls } from "@ddcmp/transport-freeway";
import type * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { processLines } from "./lines.ts";
import { serverBoard } from "./server-board.ts";

/** A session on a line of this machine, through a board of its own. */
export interface LineSessionOptions extends Omit<SessionOptions, "board" | "link">, Abortable {
  /** A line address, such as `tcp://127.0.0.1:7001` or `serial:/dev/ttyUSB0?rate=9600`. */
  readonly line: string;
  /** The most messages awaiting acknowledgement, 1 to 255. Default 7. */
  readonly window?: number;
  /** The longest message received, and 40 more than the longest sent: 64 to 16,423. Default 1024. */
  readonly bufferSize?: number;
  /** Send NAK and REP whenever no message has come for this long, for a peer that is slow to resend. Default never. */
  readonly nudge?: Duration.DurationInput;
  /** Send REP when an idle link has heard nothing for this long, so that a dead peer shows in its health. Default never. */
  readonly keepalive?: Duration.DurationInput;
}

/** A session on a link of a Freeway server. */
export interface ServerSessionOptions extends SessionOptions, Abortable {
  /** `HOST:PORT`, or `HOST` for port 8208. */
  readonly server: string;
  /** Connect by TLS. */
  readonly tls?: FreewayTls;
  /** The site's own command numbers, if the server uses them. */
  readonly codes?: Codes;
}

const COMMON = ["autoRestart", "maxUnread", "acknowledge", "label", "signal"];
const NAMES = {
  line: ["line", "window", "bufferSize", "nudge", "keepalive", ...COMMON],
  server: ["server", "board", "link", "tls", "codes", ...COMMON],
};

const boardFor = (
  options: LineSessionOptions | ServerSessionOptions,
): Effect.Effect<Board, Error, Scope.Scope> => {
  const kind = (["line", "server"] as const).find((name) => typeof Object(options)[name] === "string");
  if (kind === undefined)
    return new SessionUsageError({
      message: 'openSession needs { line: "ADDRESS" } or { server: "HOST:PORT" }',
    });
  const unknown = Object.keys(options).find((name) => !NAMES[kind].includes(name));
  if (unknown !== undefined) {
    const message = `A session on a ${kind} takes ${NAMES[kind].join(", ")}, and not ${JSON.stringify(unknown)}`;
    return new SessionUsageError({ message });
  }
  if ("server" in options) return serverBoard(options.server, { tls: options.tls, codes: options.codes });
  const { line, window, bufferSize, nudge, keepalive } = options;
  const board = EmbeddedBoard.make({
    lines: { 0: line },
    simulatedPairs: false,
    window,
    bufferSize,
    nudge,
    keepalive,
  });
  return Effect.provideServiceEffect(board, Lines, processLines);
};

/**
 * Attaches to a link, on a line or through a server. The link is stopped until `start`.
 *
 * @example
 * await using session = await openSession({ line: "tcp://127.0.0.1:7001" });
 * await session.start();
 * await session.send("hello");
 * for await (const message of session) console.log(message);
 */
export const openSession = (options: LineSessionOptions | ServerSessionOptions): Promise<PromiseSession> =>
  openPromiseSession(boardFor(options), options);
