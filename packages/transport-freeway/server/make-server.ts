import { Board, EmbeddedBoard } from "@ddcmp/icp";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import * as Either from "effect/Either";
import * as Fiber from "effect/Fiber";
import * as Option from "effect/Option";
import * as Runtime from "effect/Runtime";
import type * as Scope from "effect/Scope";
import { FreewayServerError } from "../errors.ts";
import type { BytePipe } from "../pipe/byte-pipe.ts";
import { currentDefer } from "../pipe/defer.ts";
import { checkBufSize, checkTime, checkWhole } from "../settings.ts";
import { Connection, TICKS_PER_STALL } from "./connection.ts";
import type { Host } from "./host.ts";
import { makeLog } from "./log.ts";
import { MOST_SESSIONS, SessionTable } from "./session-table.ts";

/** How a server treats its clients. */
export interface FreewayServerSettings {
  /** The most bytes after a TSI header, 128 to 65,535. The default, 16,475, holds DDCMP's longest message. */
  readonly maxBufSize?: number | undefined;
  /** The size of the session table, 1 to 1,024, which is the default. */
  readonly maxSessions?: number | undefined;
  /** How long a Bind, a packet that has begun, or a farewell may take. The default is 10 seconds. */
  readonly stallTimeout?: Duration.DurationInput | undefined;
  /** When a client may reset a board. The default, `unshared`, is when nobody else has a session on it. */
  readonly resets?: "never" | "unshared" | "always" | undefined;
  /** Hears of every packet to and from each client, as a line of text. */
  readonly tracePackets?:
    | ((client: string, direction: "sent" | "received", packet: string) => void)
    | undefined;
}

/** A server that is handed its connections. @internal */
export interface FreewayPipeServer {
  /** Serves one client until either end closes. Nothing checks who it is. */
  accept(pipe: BytePipe): void;
  /** How many connections and sessions there are now. */
  readonly status: Effect.Effect<{ readonly connections: number; readonly sessions: number }>;
}

/** Six of these with nothing taken end a connection, so a deaf client holds up a shutdown for under two seconds. */
const SHUTDOWN_TICK = "250 millis";
const RESETS = ["never", "unshared", "always"];

export const makePipeServer = (
  settings: FreewayServerSettings = {},
): Effect.Effect<FreewayPipeServer, FreewayServerError, Board | Scope.Scope> =>
  Effect.gen(function* () {
    const { maxBufSize, maxSessions, stallTimeout, resets } = yield* Either.mapLeft(
      Either.all({
        maxBufSize: checkBufSize(settings.maxBufSize),
        maxSessions: checkWhole("maxSessions", settings.maxSessions ?? MOST_SESSIONS, 1, MOST_SESSIONS),
        stallTimeout: checkTime("stallTimeout", settings.stallTimeout ?? "10 seconds"),
        resets: Either.liftPredicate(
          settings.resets ?? "unshared",
          (given) => RESETS.includes(given),
          (given) => `resets must be one of ${RESETS.join(", ")}, not ${given}`,
        ),
      }),
      (message) => new FreewayServerError({ message }),
    );
    const board = yield* Board;
    const table = new SessionTable(maxSessions);
    // An embedded board also knows the sessions of code in this process.
    const embedded = Option.getOrUndefined(yield* Effect.serviceOption(EmbeddedBoard));
    const sessionsOn = (number: number): Effect.Effect<number> =>
      embedded === board
        ? Effect.map(embedded.snapshot, (boards) => boards[number]?.channels ?? 0)
        : Effect.sync(() => table.countOn(number));
    const run = Runtime.runFork(yield* Effect.runtime<never>());
    const host: Host = {
      board,
      table,
      maxBufSize,
      mayReset: (number, own) =>
        resets === "unshared"
          ? Effect.map(sessionsOn(number), (all) => all <= own)
          : Effect.succeed(resets === "always"),
      log: yield* makeLog,
      trace: settings.tracePackets,
      defer: yield* currentDefer,
      fork: (work) => void run(Effect.tapDefect(work, Effect.logError)),
    };

    const connections = new Set<Connection>();
    const tick = Effect.sync(() => {
      for (const connection of connections) connection.tick();
    });
    const interval = Duration.toMillis(stallTimeout) / TICKS_PER_STALL;
    yield* Effect.forkScoped(Effect.interruptible(Effect.forever(Effect.delay(tick, interval))));

    let isDown = false;
    yield* Effect.addFinalizer(() => {
      isDown = true;
      const open = [...connections];
      for (const connection of open) connection.shutDown();
      const allFinished = Effect.forEach(open, ({ finished }) => finished.await, { discard: true });
      const hurry = Effect.sync(() => {
        for (const connection of connections) connection.tickAtShutdown();
      });
      // The closing fiber may itself be interrupted, which would cut a race short.
      return Effect.acquireUseRelease(
        Effect.forkDaemon(Effect.interruptible(Effect.forever(Effect.delay(hurry, SHUTDOWN_TICK)))),
        () => allFinished,
        Fiber.interrupt,
      );
    });

    return {
      accept: (pipe) => {
        if (isDown) return pipe.destroy();
        const connection = new Connection(host, pipe);
        connections.add(connection);
        host.fork(Effect.map(connection.finished.await, () => connections.delete(connection)));
      },
      status: Effect.sync(() => ({ connections: connections.size, sessions: table.size })),
    };
  });
