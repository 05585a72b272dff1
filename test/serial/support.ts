import { Session } from "@ddcmp/dli";
import { Board, EmbeddedBoard } from "@ddcmp/icp";
import { Lines } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { lines } from "../../packages/transport-serial/testing/model-test.ts";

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
