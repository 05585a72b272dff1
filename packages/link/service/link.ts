import * as Context from "effect/Context";
import type * as Duration from "effect/Duration";
import type * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import type * as Scope from "effect/Scope";
import type * as Stream from "effect/Stream";
import type { LinkHealth } from "../health/health.ts";
import type { Line, LineError } from "../line/line.ts";
import type { DriverEvent, LinkStatus } from "./driver.ts";
import type { LinkHaltedError, LinkUsageError, UnconfirmedError } from "./errors.ts";
import { makeLink } from "./make-link.ts";
import type { SendOptions, SendStreamOptions } from "./sending.ts";

/** How a `Link` behaves. */
export interface LinkOptions {
  /** The most messages that may await acknowledgement: 1 to 255. Default 7, which every DEC device takes. */
  readonly window?: number;
  /** How long to wait for an answer before asking again. Default 3 seconds. */
  readonly replyTimer?: Duration.DurationInput;
  /** Ask as soon as the measured round trip shows that an answer is overdue. Default false. */
  readonly earlyRep?: boolean;
  /** Send NAK and REP whenever no message has come for this long. SIMH and PyDECnet need it on a lossy line. Default never. */
  readonly nudge?: Duration.DurationInput;
  /** Send REP when an idle link has heard nothing for this long, so that a dead peer shows in its health. Default never. */
  readonly keepalive?: Duration.DurationInput;
  /** Start again when the peer halts the link. Unconfirmed sends still fail: nothing is resent. Default false. */
  readonly autoRestart?: boolean;
  /** The longest message to accept; a longer one draws NAK 16. Default 16,383. */
  readonly maxMessageSize?: number;
  /** How many received messages may wait unread before the peer gets NAK 8. Default 1024. */
  readonly receiveBuffers?: number;
  /** Accept and acknowledge only this many messages in all, for a reader that will take no more. */
  readonly receiveLimit?: number;
  /**
   * When the peer is told that a message has arrived: at once, or only when `confirm` is called for it, so that it
   * is not lost if this process dies. Default "received".
   */
  readonly acknowledge?: "received" | "delivered";
}

/** What happens to a link, apart from messages and their acknowledgements. */
export type LinkEvent = Exclude<DriverEvent, { readonly _tag: "Message" | "Acknowledged" }>;

/**
 * A DDCMP link on a `Line`. While it runs, each message arrives once, whole and in order. Leave a message's bytes
 * unchanged until its send has finished.
 */
export interface Link {
  /** Raises DTR and starts the link; completes when the peer has answered. If interrupted, start-up goes on. */
  readonly start: Effect.Effect<void, LinkHaltedError | LinkUsageError>;
  /** Raises DTR and enters maintenance mode, in which messages have no numbers, acknowledgements or retries. */
  readonly startMaintenance: Effect.Effect<void, LinkUsageError>;
  /** Halts the link and drops DTR, unless told to keep it. Unfinished sends fail; received messages stay readable. */
  stop(options?: { readonly keepDtr?: boolean }): Effect.Effect<void>;
  /**
   * Sends a message; completes when the peer acknowledges it. It waits while the link is starting.
   * An interrupted send may still arrive; `onOutcome` tells.
   */
  send(message: Uint8Array, options: SendOptions): Effect.Effect<void, UnconfirmedError | LinkUsageError>;
  send(message: Uint8Array): Effect.Effect<void, UnconfirmedError | LinkUsageError>;
  /** Sends messages back to back; completes when the peer has acknowledged them all. */
  sendAll(
    messages: Iterable<Uint8Array>,
    options: SendOptions,
  ): Effect.Effect<void, UnconfirmedError | LinkUsageError>;
  sendAll(messages: Iterable<Uint8Array>): Effect.Effect<void, UnconfirmedError | LinkUsageError>;
  /** Sends a stream as fast as the line takes it, and gives the number of messages once all are acknowledged. */
  sendStream<E, R>(
    messages: Stream.Stream<Uint8Array, E, R>,
    options?: SendStreamOptions,
  ): Effect.Effect<number, E | UnconfirmedError | LinkUsageError, R>;
  /** The next message. Once the link has halted and all its messages are read, it fails. */
  readonly receive: Effect.Effect<Uint8Array<ArrayBuffer>, LinkHaltedError>;
  /** As `receive`, but takes every message that is waiting. It is the fastest way to read. */
  readonly receiveAll: Effect.Effect<ReadonlyArray<Uint8Array<ArrayBuffer>>, LinkHaltedError>;
  /** Messages one at a time, so that those not taken stay in the link. It ends on `stop`, and fails on other halts. */
  readonly messages: Stream.Stream<Uint8Array<ArrayBuffer>, LinkHaltedError>;
  /**
   * With `acknowledge: "delivered"`, acknowledges the oldest `count` messages that were taken and are not yet
   * confirmed; otherwise it does nothing. Confirm every message, also after a halt, when that tells the peer nothing.
   * Do not wait for later messages first: the peer may send no more until it hears.
   */
  confirm(count: number): Effect.Effect<void, LinkUsageError>;
  /** Events, each to one reader. The latest 256 are kept until they are read. It ends when the scope closes. */
  readonly events: Stream.Stream<LinkEvent>;
  /** Whether the link can carry messages, and if not, why. */
  readonly health: Effect.Effect<LinkHealth>;
  /** The present health, then each change, for any number of readers. It ends when the scope closes. */
  readonly healthChanges: Stream.Stream<LinkHealth>;
  /** `unread` counts the received messages that are waiting to be taken. */
  readonly status: Effect.Effect<LinkStatus & { readonly unread: number }>;
  readonly clearCounters: Effect.Effect<void>;
}

interface LinkConstructors {
  /** Makes a halted link on the `Line`. It stops when the scope closes. */
  readonly make: (
    options?: LinkOptions,
  ) => Effect.Effect<Link, LineError | LinkUsageError, Line | Scope.Scope>;
  /** As `make`, as a layer. */
  readonly layer: (options?: LinkOptions) => Layer.Layer<Link, LineError | LinkUsageError, Line>;
}

/**
 * The tag of the `Link` service, with its constructors.
 *
 * @example
 * const hello = Effect.gen(function* () {
 *   const link = yield* Link;
 *   yield* link.start;
 *   yield* link.send(new TextEncoder().encode("hello"));
 * }).pipe(Effect.provide(Link.layer({ window: 7 })));
 */
export const Link: Context.Tag<Link, Link> & LinkConstructors = Object.assign(
  Context.GenericTag<Link>("@ddcmp/link/Link"),
  {
    make: makeLink,
    layer: (options?: LinkOptions) => Layer.scoped(Link, makeLink(options)),
  },
);
