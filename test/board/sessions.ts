import { test } from "node:test";
import {
  Board,
  EmbeddedBoard,
  FreewayServer,
  Lines,
  makeMemoryPipes,
  RemoteBoard,
  Session,
  SimCable,
} from "ddcmp";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Logger from "effect/Logger";
import * as Scope from "effect/Scope";
import { linkOn, simulate } from "../link/support.ts";
import { quiet } from "./support.ts";

export const sessionOn = (board, options) => Effect.provideService(Session.make(options), Board, board);

const boardOn = (line, settings) =>
  EmbeddedBoard.make({ lines: { 0: "cable" }, simulatedPairs: false, ...settings }).pipe(
    Effect.provideService(Lines, { open: () => Effect.succeed(line) }),
  );

/** A server of one line that can be stopped and started again. `alter` can stand between it and its client. */
const makeSite = (line, { alter = (pipe) => pipe, board, ...settings } = {}) =>
  Effect.gen(function* () {
    const site = { pipes: [] };
    const outer = yield* Effect.scope;
    site.start = Effect.gen(function* () {
      const scope = yield* Scope.fork(outer, { _tag: "Sequential" });
      site.embedded = yield* Scope.extend(boardOn(line, board), scope);
      site.server = yield* Scope.extend(
        Effect.provideService(FreewayServer.overPipes(settings), Board, site.embedded),
        scope,
      );
      site.stop = Effect.suspend(() => {
        site.server = undefined;
        return Scope.close(scope, Exit.void);
      });
    });
    yield* site.start;
    site.connect = Effect.flatMap(makeMemoryPipes(), ({ client, server }) => {
      if (site.server === undefined) return Effect.fail({ message: "connection refused" });
      site.server.accept(server);
      site.pipes.push(client);
      return Effect.succeed(alter(client));
    });
    site.board = yield* RemoteBoard.overPipes(site.connect);
    return site;
  });

/** Runs a generator in virtual time with a board, embedded and through a server, whose link 0 has a `Link` for a peer. */
export const testSession = (name, body, places = ["embedded", "server"]) => {
  for (const place of places) {
    test(`${name} (${place})`, () =>
      simulate(function* () {
        const cable = yield* SimCable.make({ delay: "1 millis" });
        const peer = yield* linkOn(cable.b, { autoRestart: true });
        yield* Effect.gen(function* () {
          const site = place === "server" ? yield* makeSite(cable.a) : undefined;
          const embedded = site?.embedded ?? (yield* boardOn(cable.a));
          const board = site?.board ?? embedded;
          const run = (options) =>
            Effect.tap(sessionOn(board, options), (session) =>
              Effect.all([session.start, peer.start], { concurrency: 2 }),
            );
          yield* body({ board, embedded, site, cable, peer, run });
        }).pipe(quiet);
      }));
  }
};

/** As `testSession`, with a server of these settings, whose log goes to `logger`. */
export const testSite = (name, { logger = Logger.none, ...settings }, body) =>
  test(name, () =>
    simulate(function* () {
      const cable = yield* SimCable.make({ delay: "1 millis" });
      const peer = yield* linkOn(cable.b);
      const site = yield* Effect.provide(
        makeSite(cable.a, settings),
        Logger.replace(Logger.defaultLogger, logger),
      );
      yield* body({ site, peer });
    }),
  );
