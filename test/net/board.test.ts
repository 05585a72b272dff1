import assert from "node:assert/strict";
import { test } from "node:test";
import { EmbeddedBoard } from "ddcmp";
import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import { carry, openListener, startAll, startPath } from "../../packages/transport-net/testing/ends.ts";
import { runQuickly } from "../../packages/transport-net/testing/quick-time.ts";
import { sessionOn } from "../board/sessions.ts";
import { quiet } from "../board/support.ts";
import { healthBecomes, numbered } from "../link/support.ts";

/** Runs a test on a board's link that dials its peer through a path. */
const onBoard = (body) =>
  runQuickly(function* () {
    const peer = yield* openListener();
    const path = yield* startPath(peer.port);
    const lines = { 0: `tcp://127.0.0.1:${path.port}` };
    const session = yield* sessionOn(yield* quiet(EmbeddedBoard.make({ lines, simulatedPairs: false })));
    yield* startAll(session, peer);
    yield* carry(session, peer, numbered(3));
    yield* Effect.gen(() => body({ session, peer, path }));
  });

test("a board's link goes on when its silent connection is replaced", () =>
  onBoard(function* ({ session, peer, path }) {
    path.kill();
    yield* Effect.timeout(carry(session, peer, numbered(20, 3)), "30 seconds");
  }));

test("a board's link loses nothing to a peer that is frozen and resumes", () =>
  onBoard(function* ({ session, peer, path }) {
    path.freeze();
    const sending = yield* Effect.fork(carry(session, peer, numbered(20, 3)));
    yield* Effect.sleep("25 seconds");
    path.thaw();
    yield* Fiber.join(sending);
  }));

test("a board's link still halts when its peer hangs up and comes back", () =>
  onBoard(function* ({ session, peer }) {
    yield* peer.line.setDtr(false);
    yield* healthBecomes(session, "no-carrier");
    yield* peer.line.setDtr(true);
    assert.match((yield* healthBecomes(session, "halted")).message, /carrier/i);
  }));
