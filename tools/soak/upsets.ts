import { Session } from "@ddcmp/dli";
import { Board } from "@ddcmp/icp";
import { Lines, withFaults } from "@ddcmp/link";
import { layerLines, makeServer, type Server, type ServerSettings } from "@ddcmp/ready";
import { makeMemoryPipes, RemoteBoard } from "@ddcmp/transport-freeway";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { Monitor } from "../../apps/monitor/monitor.ts";
import { freePort } from "../processes/child.ts";
import { makeVirtualServer } from "./virtual-server.ts";

/** Does one thing to a server, and sees that it has recovered. */
export type Upset = (turn: number) => Effect.Effect<unknown, unknown>;

type Rig = Effect.Effect<Record<string, Upset>, unknown, Scope.Scope>;

const listen = { host: "127.0.0.1", port: 0 };
const BOTH = { concurrency: 2 } as const;

const pair = (first: number, ...[near, far = near]: [string, string?]) => [
  { board: 0, link: first, line: near },
  { board: 0, link: first + 1, line: far },
];

const attach = (board: Board, link: number) =>
  Effect.provideService(Session.make({ link, autoRestart: link < 2 }), Board, board);

const startPair = (board: Board, first: number) =>
  Effect.all(
    [
      Effect.tap(attach(board, first), (session) => session.start),
      Effect.tap(attach(board, first + 1), (session) => session.start),
    ],
    BOTH,
  );

const carry = ([near, far]: readonly [Session, Session], turn: number) =>
  Effect.flatMap(Effect.zipRight(near.send(new TextEncoder().encode(`${turn}`)), far.receive), (message) =>
    new TextDecoder().decode(message) === `${turn}`
      ? Effect.void
      : Effect.dieMessage(`Message ${turn} is wrong`),
  );

const connect = (server: Server) =>
  Effect.gen(function* () {
    const pipes = yield* makeMemoryPipes();
    server.freeway.accept(pipes.server);
    const board = yield* RemoteBoard.overPipes(Effect.succeed(pipes.client));
    return { board, die: () => pipes.client.destroy() };
  });

/** A server with its history, on simulated cables and in virtual time. Each kind of upset has a pair of links. */
export const simulatedRig: Rig = Effect.gen(function* () {
  const real = yield* Effect.provide(Lines, layerLines);
  let cuttable: ReturnType<typeof withFaults> | undefined;
  const open: Lines["open"] = (name) =>
    Effect.map(real.open(name), (line) => {
      if (name !== "sim:cut" || cuttable !== undefined) return line;
      cuttable = withFaults(line);
      return cuttable;
    });
  const steady = [...pair(0, "sim:cut"), ...pair(2, "sim:restarted"), ...pair(4, "sim:clients")];
  const settingsAt = (turn: number): ServerSettings => ({
    listen,
    links: [...steady, { name: `name${turn}`, board: 0, link: 6, line: `sim:reloaded${turn}` }],
  });
  const monitor = new Monitor(yield* Effect.clock, () => false);
  const server = yield* Effect.provideService(makeVirtualServer(settingsAt(-1), monitor.hooks), Lines, {
    open,
  });
  const [cut, restarted] = [yield* startPair(server.board, 0), yield* startPair(server.board, 2)];
  return {
    "line reconnections": (turn) =>
      Effect.suspend(() => {
        cuttable?.faults.dropCarrier().cancel();
        return Effect.delay(carry(cut, turn), "10 millis");
      }),
    restarts: (turn) =>
      Effect.all([
        Effect.forEach(restarted, (session) => session.stop()),
        Effect.forEach(restarted, (session) => session.start, BOTH),
        carry(restarted, turn),
      ]),
    "client reconnections": (turn) =>
      Effect.gen(function* () {
        const { board, die } = yield* connect(server);
        yield* carry(yield* startPair(board, 4), turn);
        if (turn % 2 === 0) die();
      }).pipe(Effect.scoped, Effect.zipRight(Effect.sleep("100 millis"))),
    reloads: (turn) => Effect.zipRight(server.reload(settingsAt(turn)), monitor.report(server)),
  };
});

/** The same on loopback in real time: each turn makes and breaks a client's TCP connection and a line's. */
export const socketRig: Rig = Effect.gen(function* () {
  const port = yield* Effect.promise(freePort);
  const links = pair(0, `tcp-listen://127.0.0.1:${port}`, `tcp://127.0.0.1:${port}`);
  const monitor = new Monitor(yield* Effect.clock, () => false);
  const lines = yield* Effect.provide(Lines, layerLines);
  const server = yield* Effect.provideService(makeServer({ listen, links }, monitor.hooks), Lines, lines);
  return {
    "TCP reconnections": (turn) =>
      Effect.flatMap(RemoteBoard.make(server.address()), (board) => startPair(board, 0)).pipe(
        Effect.flatMap((sessions) => carry(sessions, turn)),
        Effect.scoped,
      ),
  };
});
