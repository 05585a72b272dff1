import { makeServer, type ServerHooks, type ServerSettings } from "@ddcmp/ready";
import { withVirtualTime } from "@ddcmp/transport-sim";
import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import * as Logger from "effect/Logger";
import * as Scheduler from "effect/Scheduler";
import type * as Scope from "effect/Scope";

/** Entries are made, as in a real server, and go nowhere. */
export const quietLogs = Logger.replace(Logger.defaultLogger, Logger.none);

/** Runs in virtual time, but gives the event loop its turns, since a server opens a real port. */
export const runVirtually = <A, E>(effect: Effect.Effect<A, E, Scope.Scope>): Promise<A> =>
  withVirtualTime(effect).pipe(
    Effect.withScheduler(Scheduler.make((task) => setImmediate(task))),
    Effect.provide(quietLogs),
    Effect.runPromise,
  );

/** `makeServer` under `runVirtually`. Time ticks while the port opens, or the wait would be taken for a deadlock. */
export const makeVirtualServer = (
  settings: ServerSettings,
  hooks: ServerHooks,
): ReturnType<typeof makeServer> =>
  Effect.flatMap(Effect.fork(Effect.forever(Effect.sleep("1 micros"))), (ticker) =>
    Effect.ensuring(makeServer(settings, hooks), Fiber.interrupt(ticker)),
  );
