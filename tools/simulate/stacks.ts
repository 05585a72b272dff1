import { Session } from "@ddcmp/dli";
import { Board, EmbeddedBoard } from "@ddcmp/icp";
import { Line, Lines, Link, type NakCounters } from "@ddcmp/link";
import { FreewayServer, makeMemoryPipes, RemoteBoard } from "@ddcmp/transport-freeway";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type { Dice } from "./dice.ts";
import type { EndPlan, Plan } from "./plan.ts";

interface Halt {
  readonly acknowledged: number;
  readonly unconfirmed: ReadonlyArray<Uint8Array>;
  readonly transmitted: number;
}

/** What an application needs, whether it has a `Link` or a `Session`. */
export interface Client {
  /** False if the link halted before it came up. */
  readonly start: Effect.Effect<boolean, unknown>;
  stop(keepDtr: boolean): Effect.Effect<void, unknown>;
  sendAll(messages: ReadonlyArray<Uint8Array>): Effect.Effect<Halt | undefined, unknown>;
  readonly receiveAll: Effect.Effect<ReadonlyArray<Uint8Array>, unknown>;
  confirm(count: number): Effect.Effect<void, unknown>;
  /** Since the last start. */
  readonly counters: Effect.Effect<Record<"DATA" | "REP" | "NAK" | "received", number>, unknown>;
  /** Cuts the connection to the server, if there is one, without a farewell. */
  readonly crash: Effect.Effect<void>;
}

export type Connect = Effect.Effect<Client, unknown, Scope.Scope>;

export interface BuiltStack {
  readonly connect: Connect;
  /** What is amiss with the books of a quiet link. */
  readonly audit: Effect.Effect<string[]>;
}

type Counted = Effect.Effect.Success<Link["status"]>["counters"];

const allNaks = (naks: NakCounters): number => Object.values(naks).reduce((sum, count) => sum + count);

const summarise = (counters: Counted): Effect.Effect.Success<Client["counters"]> => ({
  DATA: counters.messagesSent + counters.retransmissions,
  REP: counters.repsSent,
  NAK: allNaks(counters.naksSent),
  received: counters.messagesReceived,
});

const bareLink = (plan: Plan, end: EndPlan, line: Line): BuiltStack => ({
  audit: Effect.succeed([]),
  connect: Effect.map(
    Effect.provideService(Link.make({ ...end, replyTimer: plan.replyTimerMs }), Line, line),
    (link) => ({
      start: Effect.zipRight(link.clearCounters, Effect.isSuccess(link.start)),
      stop: (keepDtr) => link.stop({ keepDtr }),
      sendAll: (messages) =>
        link.sendAll(messages).pipe(
          Effect.as(undefined),
          Effect.catchTag("UnconfirmedError", (halt) => Effect.succeed(halt)),
        ),
      receiveAll: link.receiveAll,
      confirm: link.confirm,
      counters: Effect.map(link.status, ({ counters }) => summarise(counters)),
      crash: Effect.void,
    }),
  ),
});

type Reach = Effect.Effect<{ board: Board; crash: Effect.Effect<void> }, unknown, Scope.Scope>;

/** Puts a server in front of a board. Each client reaches it by a pipe that cuts the stream anywhere. */
const serve = (
  embedded: Board,
  { byteOrder }: EndPlan,
  dice: Dice,
): Effect.Effect<Reach, unknown, Scope.Scope> =>
  Effect.map(
    // The long timeouts spare the simulation their ticks.
    Effect.provideService(FreewayServer.overPipes({ stallTimeout: "10 minutes" }), Board, embedded),
    (server) =>
      Effect.gen(function* () {
        const longest = dice.pick([200, 1500, 65_536]);
        const pipes = yield* makeMemoryPipes({
          capacity: dice.pick([512, 65_536]),
          chunkSize: () => dice.whole(1, longest),
        });
        server.accept(pipes.server);
        const board = yield* RemoteBoard.overPipes(Effect.succeed(pipes.client), {
          byteOrder,
          silenceTimeout: "10 minutes",
        });
        return { board, crash: Effect.sync(() => pipes.client.destroy()) };
      }),
  );

export const buildStack = (
  plan: Plan,
  end: EndPlan,
  line: Line,
  dice: Dice,
): Effect.Effect<BuiltStack, unknown, Scope.Scope> =>
  Effect.gen(function* () {
    if (end.stack === "link") return bareLink(plan, end, line);
    const { window, receiveBuffers } = end;
    const bufferSize = Math.max(1024, plan.sizes[1] + 40);
    const embedded = yield* Effect.provideService(
      EmbeddedBoard.make({
        lines: { 0: line.name },
        linksPerBoard: 1,
        window,
        receiveBuffers,
        bufferSize,
        sendBuffers: dice.whole(1, 600),
        nudge: end.nudge,
      }),
      Lines,
      { open: () => Effect.succeed(line) },
    );
    const reach =
      end.stack === "server"
        ? yield* serve(embedded, end, dice)
        : Effect.succeed({ board: embedded, crash: Effect.void });

    const connect: Connect = Effect.gen(function* () {
      const { board, crash } = yield* reach;
      const session = yield* Effect.provideService(
        Session.make({ maxUnread: dice.whole(1, 1024), acknowledge: end.acknowledge }),
        Board,
        board,
      );
      yield* session.configure({ rate: plan.rate, replyTimer: plan.replyTimerMs });
      const counters: Client["counters"] = Effect.gen(function* () {
        const report = yield* session.statisticsReport;
        const whole = (yield* embedded.snapshot)[0]?.links[0]?.status?.counters as Counted;
        const agrees = (["messagesSent", "messagesReceived", "repsSent", "repsReceived"] as const).every(
          (name) => report[name] === whole[name] % 65_536,
        );
        return agrees
          ? summarise(whole)
          : yield* Effect.fail("the statistics report differs from the link's counters");
      });
      return {
        start: Effect.isSuccess(session.start),
        stop: (keepDtr) => Effect.ignore(session.stop({ keepDtr })),
        sendAll: (messages) =>
          session.sendAll(messages).pipe(
            Effect.as(undefined),
            Effect.catchTag("SessionUnconfirmedError", (halt) => Effect.succeed(halt)),
          ),
        receiveAll: session.receiveAll,
        confirm: session.confirm,
        counters,
        crash,
      };
    });

    const audit = Effect.map(embedded.snapshot, (boards) =>
      boards.flatMap(({ buffers, channels }) => [
        ...(buffers.free === buffers.total ? [] : [`buffers are still in use: ${JSON.stringify(buffers)}`]),
        ...(channels === 1 ? [] : [`${channels} channels are open, for one client`]),
      ]),
    );
    return { connect, audit };
  });
