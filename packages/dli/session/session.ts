import type {
  BufferReport,
  CircuitException,
  IcpLinkOptions,
  StatisticsReport,
  StatusReport,
} from "@ddcmp/codec";
import type { Board, BoardError } from "@ddcmp/icp";
import { type LinkHealth, makeSending, type SendOptions, type SendStreamOptions } from "@ddcmp/link";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as Option from "effect/Option";
import type * as Scope from "effect/Scope";
import * as Stream from "effect/Stream";
import { makeCommands } from "./commands.ts";
import {
  type SessionFailure,
  type SessionHaltedError,
  SessionUnconfirmedError,
  SessionUsageError,
  STOPPED,
} from "./errors.ts";
import { type OpenEngine, openEngine } from "./open-engine.ts";
import { confirming, exceptionsOf, starting, stopping, taking } from "./operations.ts";
import type { SessionOptions } from "./options.ts";

type SendFailure = SessionUnconfirmedError | SessionUsageError;

/**
 * One link of a board, attached. While it runs, each message arrives once, whole and in order. Leave a message's
 * bytes unchanged until its send has finished.
 */
export interface Session {
  /** The longest message that the board takes: 984 bytes with the usual buffers. */
  readonly maxMessageSize: number;
  /**
   * Changes these options of a stopped link, and keeps the others. A synchronous line whose address gives a rate keeps
   * that rate, unless `clockSource` is "internal".
   */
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
  readonly receive: Effect.Effect<Uint8Array<ArrayBuffer>, SessionHaltedError>;
  /** As `receive`, but takes every message that is waiting. It is the fastest way to read. */
  readonly receiveAll: Effect.Effect<ReadonlyArray<Uint8Array<ArrayBuffer>>, SessionHaltedError>;
  /** Messages one at a time, so that those not taken stay in the session. It ends on `stop`, and fails on other halts. */
  readonly messages: Stream.Stream<Uint8Array<ArrayBuffer>, SessionHaltedError>;
  /**
   * With `acknowledge: "delivered"`, acknowledges the oldest `count` messages that were taken and are not yet
   * confirmed; otherwise it does nothing. Confirm every message, also after a halt, when that tells the peer nothing.
   * Do not wait for later messages first: the peer may send no more until it hears.
   */
  confirm(count: number): Effect.Effect<void, SessionUsageError>;
  /** Circuit exceptions, each to one reader. The latest 256 are kept until they are read. It ends with the session. */
  readonly exceptions: Stream.Stream<CircuitException>;
  /** Whether the link can carry messages, and if not, why. It is also what to show when `start` has timed out. */
  readonly health: Effect.Effect<LinkHealth>;
  /** The present health, then each change, for any number of readers. It ends with the session. */
  readonly healthChanges: Stream.Stream<LinkHealth>;
  readonly statusReport: Effect.Effect<StatusReport, SessionFailure>;
  readonly statisticsReport: Effect.Effect<StatisticsReport, SessionFailure>;
  readonly bufferReport: Effect.Effect<BufferReport, SessionFailure>;
  /** Sets the statistics to zero, and gives what they were. */
  readonly clearStatistics: Effect.Effect<StatisticsReport, SessionFailure>;
}

export const sessionOf = ({ engine, maxMessageSize, acknowledge }: OpenEngine): Session => {
  const receive = taking(engine, () => engine.takeOne());
  const failUnlessStopped = (error: SessionHaltedError): Option.Option<SessionHaltedError> =>
    error.reason === "stopped" ? Option.none() : Option.some(error);
  return {
    ...makeCommands(engine),
    ...makeSending({
      outbox: engine.outbox,
      maxMessageSize,
      halt: () => (engine.circuit.state === "halted" ? (engine.circuit.halt ?? STOPPED) : undefined),
      flush: () => engine.advance(),
      unconfirmed: (halt, outcome) => new SessionUnconfirmedError(halt, outcome),
      usage: (fields) => new SessionUsageError(fields),
    }),
    maxMessageSize,
    start: starting(engine),
    stop: stopping(engine),
    receive,
    receiveAll: taking(engine, () => engine.takeAll()),
    messages: Stream.repeatEffectOption(Effect.mapError(receive, failUnlessStopped)),
    confirm: acknowledge === "delivered" ? confirming(engine) : () => Effect.void,
    exceptions: exceptionsOf(engine),
    health: Effect.sync(() => engine.condition.value),
    healthChanges: engine.condition.feed.changes,
  };
};

interface SessionConstructors {
  /** Attaches to a link of the `Board`. When the scope closes, it stops the link and detaches. */
  readonly make: (options?: SessionOptions) => Effect.Effect<Session, SessionFailure, Board | Scope.Scope>;
  /** As `make`, as a layer. */
  readonly layer: (options?: SessionOptions) => Layer.Layer<Session, SessionFailure, Board>;
}

const make: SessionConstructors["make"] = (options) => Effect.map(openEngine(options), sessionOf);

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
