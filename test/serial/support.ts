import { test } from "node:test";
import { Session } from "@ddcmp/dli";
import { Board, EmbeddedBoard } from "@ddcmp/icp";
import { Lines } from "@ddcmp/link";
import { serialSchemes } from "@ddcmp/transport-serial";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { makeFakeLibc } from "../../packages/transport-serial/testing/fake-libc.ts";
import { linkOn, simulate } from "../link/support.ts";

export const lines = Lines.fromSchemes(serialSchemes);

/** A test in virtual time, whose body gets the fake kernel. Every descriptor must be closed at the end. */
export const modelTest = (name, body) =>
  test(name, () =>
    simulate(function* () {
      const system = yield* makeFakeLibc;
      yield* system.provide(Effect.scoped(Effect.gen(() => body(system))));
      if (system.openFiles() > 0) throw new Error("A descriptor was left open");
    }),
  );

export const openLink = (address, options) =>
  Effect.flatMap(lines.open(address), (line) => linkOn(line, options));

export const startAll = (links) =>
  Effect.forEach(links, (link) => link.start, { concurrency: "unbounded", discard: true });

/** Running links on these addresses. */
export const connect = (...addresses) =>
  Effect.tap(
    Effect.forEach(addresses, (address) => openLink(address)),
    startAll,
  );

export const countersOf = (link) => Effect.map(link.status, ({ counters }) => counters);

/** A session on an embedded board's link, and the codes of the exceptions that it gets. */
export const openSession = (address) =>
  Effect.gen(function* () {
    const board = yield* Effect.provideService(EmbeddedBoard.make({ lines: { 0: address } }), Lines, lines);
    const session = yield* Effect.provideService(Session.make(), Board, board);
    const exceptions = [];
    yield* Effect.forkScoped(
      Stream.runForEach(session.exceptions, ({ code }) => Effect.sync(() => exceptions.push(code))),
    );
    return { session, exceptions };
  });
