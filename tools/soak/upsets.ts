import { Session } from "@ddcmp/dli";
import { Board } from "@ddcmp/icp";
import { Line, Lines, LinkDriver, withFaults } from "@ddcmp/link";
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
const PAUSE = "10 millis";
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

const expect = (isSo: () => boolean, what: string): Effect.Effect<void> =>
  Effect.suspend(() => (isSo() ? Effect.void : Effect.dieMessage(what)));

/** A server with its history, on simulated cables and in virtual time. */
export const simulatedRig: Rig = Effect.gen(function* () {
  const real = yield* Effect.provide(Lines, layerLines);
  const cutters = new Map<string, () => void>();
  const open: Lines["open"] = (name) =>
    Effect.map(real.open(name), (line) => {
      if (!name.startsWith("sim:cut") || cutters.has(name)) return line;
      const faulty = withFaults(line);
      cutters.set(name, () => faulty.faults.dropCarrier().cancel());
      return faulty;
    });
  const cut = (name: string) =>
    Effect.zipRight(
      Effect.sync(() => cutters.get(name)?.()),
      Effect.sleep(PAUSE),
    );
  const relayed = { board: 0, link: 2, line: "sim:cut-relayed", socket: "tcp-listen://127.0.0.1:0" };
  const steady = [...pair(0, "sim:cut"), relayed, ...pair(4, "sim:clients")];
  const settingsAt = (turn: number): ServerSettings => ({
    listen,
    links: [...steady, { name: `name${turn}`, board: 0, link: 6, line: `sim:reloaded${turn}` }],
  });
  const monitor = new Monitor(yield* Effect.clock, () => false);
  const server = yield* Effect.provideService(makeVirtualServer(settingsAt(-1), monitor.hooks), Lines, {
    open,
  });
  const sessions = yield* startPair(server.board, 0);
  const line = yield* real.open(relayed.line);
  const peer = yield* Effect.provideService(LinkDriver.make({ handle: () => {}, room: () => 1 }), Line, line);
  const served = server.links().find(({ relay }) => relay !== undefined);
  const isBack = expect(
    () => peer.health.up && served?.status().health.up === true,
    "The link did not come back",
  );
  const restartPeer = Effect.suspend(() => {
    peer.halt();
    peer.start({ replyTimerMs: 1 });
    return Effect.zipRight(Effect.sleep(PAUSE), isBack);
  });
  yield* Effect.zipRight(line.setDtr(true), restartPeer);
  const stopAndStart = Effect.zipRight(
    Effect.forEach(sessions, (session) => session.stop()),
    Effect.forEach(sessions, (session) => session.start, BOTH),
  );
  return {
    "line reconnections": () => Effect.zipRight(cut(relayed.line), isBack),
    "peer restarts": () => restartPeer,
    // A client's link halts when its carrier comes back, and these sessions then start it again.
    "client restarts": (turn) =>
      Effect.zipRight(turn % 2 === 0 ? cut("sim:cut") : stopAndStart, carry(sessions, turn)),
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
