import { MAX_MESSAGE_SIZE } from "@ddcmp/codec";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as Option from "effect/Option";
import type * as Scope from "effect/Scope";
import * as Stream from "effect/Stream";
import type { LinkHealth } from "../health/health.ts";
import { Line, type LineError } from "../line/line.ts";
import type { HaltReason } from "../station/events.ts";
import { type DriverEvent, LinkDriver, type LinkStatus } from "./driver.ts";
import { LinkHaltedError, LinkUsageError, UnconfirmedError } from "./errors.ts";
import { Inbox } from "./inbox.ts";
import { checkOptions, type LinkOptions } from "./link-options.ts";
import { Outbox, type Outlet } from "./outbox.ts";
import { makeSending, type SendOptions, type SendStreamOptions } from "./sending.ts";
import { Signal } from "./signal.ts";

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

const EVENTS_KEPT = 256;
/** Two of the largest window, so that the line never waits for a fiber to refill the queue. */
const SEND_QUEUE_LENGTH = 512;

const makeLink = (
  options: LinkOptions = {},
): Effect.Effect<Link, LineError | LinkUsageError, Line | Scope.Scope> =>
  Effect.gen(function* () {
    const { settings, autoRestart, receiveBuffers, receiveLimit } = yield* checkOptions(options);
    const line = yield* Line;
    const events = new Inbox<LinkEvent, Option.Option<never>>();
    const inbox = new Inbox<Uint8Array<ArrayBuffer>, LinkHaltedError>(() => {
      if (inbox.length <= receiveBuffers / 2) driver.roomFreed();
    });
    const stateChanged = new Signal();
    let received = 0;
    let confirmed = 0;
    let lastHalt: HaltReason = "stopped";
    let closed = false;

    const handleHalt = (reason: HaltReason): void => {
      lastHalt = reason;
      if (autoRestart && reason !== "stopped") driver.start(settings);
      else inbox.setEnding(new LinkHaltedError(reason));
    };

    const handle = (batch: ReadonlyArray<DriverEvent>): void => {
      for (const event of batch) {
        if (event._tag === "Message") {
          received++;
          inbox.push(event.data as Uint8Array<ArrayBuffer>);
        } else if (event._tag === "Acknowledged") {
          outbox.acknowledge(event.count);
        } else {
          if (events.length === EVENTS_KEPT) events.dropOldest();
          events.push(event);
          if (event._tag === "Halted") {
            outbox.fail({ reason: event.reason }, event.transmitted);
            handleHalt(event.reason);
          }
        }
      }
      outbox.flush(outlet);
      inbox.notify();
      events.notify();
      stateChanged.notify();
    };

    const room = (): number => Math.min(receiveBuffers - inbox.length, receiveLimit - received);
    const driver: LinkDriver = yield* LinkDriver.make({ handle, room });
    const outbox = new Outbox<{ readonly reason: HaltReason }>();
    const outlet: Outlet = {
      hasRoom: (handed) => handed < SEND_QUEUE_LENGTH && driver.state !== "halted",
      put: (message) => driver.send(message),
    };

    const stop: Link["stop"] = ({ keepDtr = false } = {}) =>
      Effect.gen(function* () {
        driver.halt();
        handleHalt("stopped");
        yield* driver.flush;
        if (!keepDtr && driver.state === "halted") yield* line.setDtr(false);
      });

    yield* Effect.addFinalizer(() =>
      Effect.suspend(() => {
        closed = true;
        return Effect.map(stop(), () => events.setEnding(Option.none()));
      }),
    );

    const begin = (mode: "normal" | "maintenance"): Effect.Effect<void, LinkUsageError> =>
      Effect.suspend(() => {
        if (closed) return new LinkUsageError({ message: "The link is closed" });
        if (driver.state !== "halted" && (driver.state === "maintenance") !== (mode === "maintenance")) {
          return new LinkUsageError({ message: `Stop the link before starting it in ${mode} mode` });
        }
        inbox.setEnding(undefined);
        if (mode === "normal") driver.start(settings);
        else driver.startMaintenance(settings);
        return line.setDtr(true);
      });

    const start: Link["start"] = Effect.gen(function* () {
      yield* begin("normal");
      yield* stateChanged.until(() => driver.state !== "istrt" && driver.state !== "astrt");
      if (driver.state === "halted") return yield* new LinkHaltedError(lastHalt);
    });

    const confirm: Link["confirm"] = (count) =>
      Effect.suspend(() => {
        if (settings.acknowledge !== "delivered") return Effect.void;
        const awaited = received - inbox.length - confirmed;
        if (!(Number.isInteger(count) && count >= 0 && count <= awaited)) {
          const message = `Cannot confirm ${count}: the number of messages taken and not yet confirmed is ${awaited}`;
          return new LinkUsageError({ message });
        }
        confirmed += count;
        driver.confirm(count);
        return Effect.void;
      });

    const untilStopped = Effect.mapError(
      inbox.takeOne,
      Option.liftPredicate((halt) => halt.reason !== "stopped"),
    );

    return {
      ...makeSending({
        outbox,
        maxMessageSize: line.traits.maxMessageSize ?? MAX_MESSAGE_SIZE,
        halt: () => (driver.state === "halted" ? { reason: lastHalt } : undefined),
        flush: () => outbox.flush(outlet),
        setShorten: (shorten) => driver.setShorten(shorten),
        unconfirmed: (halt, outcome) => new UnconfirmedError({ ...halt, ...outcome }),
        usage: (fields) => new LinkUsageError(fields),
      }),
      start,
      startMaintenance: begin("maintenance"),
      stop,
      receive: inbox.takeOne,
      receiveAll: inbox.takeAll,
      confirm,
      messages: Stream.repeatEffectOption(untilStopped),
      events: Stream.repeatEffectOption(events.takeOne),
      health: Effect.sync(() => driver.health),
      healthChanges: driver.healthChanges,
      status: Effect.sync(() => ({ ...driver.status(), unread: inbox.length })),
      clearCounters: Effect.sync(() => driver.clearCounters()),
    };
  });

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
