import { MAX_MESSAGE_SIZE } from "@ddcmp/codec";
import * as Effect from "effect/Effect";
import * as Option from "effect/Option";
import type * as Scope from "effect/Scope";
import * as Stream from "effect/Stream";
import { Line, type LineError } from "../line/line.ts";
import type { HaltReason } from "../station/events.ts";
import { type DriverEvent, LinkDriver } from "./driver.ts";
import { LinkHaltedError, LinkUsageError, UnconfirmedError } from "./errors.ts";
import { Inbox } from "./inbox.ts";
import type { Link, LinkEvent, LinkOptions } from "./link.ts";
import { checkOptions } from "./link-options.ts";
import { Outbox, type Outlet } from "./outbox.ts";
import { makeSending } from "./sending.ts";
import { Signal } from "./signal.ts";

const EVENTS_KEPT = 256;
/** Two of the largest window, so that the line never waits for a fiber to refill the queue. */
const SEND_QUEUE_LENGTH = 512;

export const makeLink = (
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
