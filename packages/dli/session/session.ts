import type {
  BufferReport,
  CircuitException,
  IcpLinkOptions,
  StatisticsReport,
  StatusReport,
} from "@ddcmp/codec";
import type { Board, BoardError } from "@ddcmp/icp";
import type { SendOptions, SendStreamOptions } from "@ddcmp/link";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import type * as Scope from "effect/Scope";
import type * as Stream from "effect/Stream";
import type {
  SessionCommandError,
  SessionHaltedError,
  SessionUnconfirmedError,
  SessionUsageError,
} from "./errors.ts";
import { makeSession } from "./make-session.ts";

/** Which link a `Session` holds, and how it behaves. */
export interface SessionOptions {
  /** Default 0. */
  readonly board?: number;
  /** Default 0. */
  readonly link?: number;
  /** Start again after a fatal circuit exception. Unconfirmed sends still fail: nothing is resent. Default false. */
  readonly autoRestart?: boolean;
  /** How many received messages may wait unread before the board is told to hold the rest. Default 1024. */
  readonly maxUnread?: number;
  /** Who the client is, for monitoring. */
  readonly label?: string;
}

/** How a command can fail: it is not valid, the board refused it, or the board has gone. */
export type SessionFailure = SessionUsageError | SessionCommandError | BoardError;

type SendFailure = SessionUnconfirmedError | SessionUsageError;

/**
 * One link of a board, attached. While it runs, each message arrives once, whole and in order. Leave a message's
 * bytes unchanged until its send has finished.
 */
export interface Session {
  /** The longest message that the board takes: 984 bytes with the usual buffers. */
  readonly maxMessageSize: number;
  /** Changes these options of a stopped link, and keeps the others. */
  configure(options: Partial<IcpLinkOptions>): Effect.Effect<void, SessionFailure>;
  /** Raises DTR and starts the link; completes when the peer has answered. If interrupted, start-up goes on. */
  readonly start: Effect.Effect<void, SessionHaltedError | SessionUsageError>;
  /** Halts the link and drops DTR, unless told to keep it. Unfinished sends fail; received messages stay readable. */
  stop(options?: { readonly keepDtr?: boolean }): Effect.Effect<void, BoardError>;
  /**
   * Sends a message; completes when the peer acknowledges it. It waits while the link is starting.
   * An interrupted send may still arrive; `onOutcome` tells.
   */
  send(message: Uint8Array, options: SendOptions): Effect.Effect<void, SendFailure>;
  send(message: Uint8Array): Effect.Effect<void, SendFailure>;
  /** Sends messages back to back; completes when the peer has acknowledged them all. */
  sendAll(messages: Iterable<Uint8Array>, options: SendOptions): Effect.Effect<void, SendFailure>;
  sendAll(messages: Iterable<Uint8Array>): Effect.Effect<void, SendFailure>;
  /** Sends a stream as fast as the line takes it, and gives the number of messages once all are acknowledged. */
  sendStream<E, R>(
    messages: Stream.Stream<Uint8Array, E, R>,
    options?: SendStreamOptions,
  ): Effect.Effect<number, E | SendFailure, R>;
  /** The next message. Once the link has halted and all its messages are read, it fails. */
  readonly receive: Effect.Effect<Uint8Array, SessionHaltedError>;
  /** As `receive`, but takes every message that is waiting. It is the fastest way to read. */
  readonly receiveAll: Effect.Effect<ReadonlyArray<Uint8Array>, SessionHaltedError>;
  /** Messages one at a time, so that those not taken stay in the session. It ends on `stop`, and fails on other halts. */
  readonly messages: Stream.Stream<Uint8Array, SessionHaltedError>;
  /** Circuit exceptions, each to one reader. The latest 256 are kept until they are read. It ends with the session. */
  readonly exceptions: Stream.Stream<CircuitException>;
  readonly statusReport: Effect.Effect<StatusReport, SessionFailure>;
  readonly statisticsReport: Effect.Effect<StatisticsReport, SessionFailure>;
  readonly bufferReport: Effect.Effect<BufferReport, SessionFailure>;
  /** Sets the statistics to zero, and gives what they were. */
  readonly clearStatistics: Effect.Effect<StatisticsReport, SessionFailure>;
}

interface SessionConstructors {
  /** Attaches to a link of the `Board`. When the scope closes, it stops the link and detaches. */
  readonly make: (options?: SessionOptions) => Effect.Effect<Session, SessionFailure, Board | Scope.Scope>;
  /** As `make`, as a layer. */
  readonly layer: (options?: SessionOptions) => Layer.Layer<Session, SessionFailure, Board>;
}

const make: SessionConstructors["make"] = (options) =>
  Effect.map(makeSession(options), ({ session }) => session);

/**
 * The tag of the `Session` service, with its constructors.
 *
 * @example
 * const hello = Effect.gen(function* () {
 *   const session = yield* Session;
 *   yield* session.start;
 *   yield* session.send(new TextEncoder().encode("hello"));
 * }).pipe(Effect.provide(Session.layer({ link: 3 })));
 */
export const Session: Context.Tag<Session, Session> & SessionConstructors = Object.assign(
  Context.GenericTag<Session>("@ddcmp/dli/Session"),
  { make, layer: (options?: SessionOptions) => Layer.scoped(Session, make(options)) },
);
