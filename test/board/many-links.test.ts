import assert from "node:assert/strict";
import { test } from "node:test";
import { Board, EmbeddedBoard, layerLines, Session } from "ddcmp";
import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import { numbered, simulate, take } from "../link/support.ts";
import { behindServer } from "./support.ts";

const all = (effects) => Effect.all(effects, { concurrency: "unbounded" });

const startSessions = (place, count, { rate = 64_000, ...settings }) =>
  Effect.gen(function* () {
    const embedded = yield* Effect.provide(EmbeddedBoard.make(settings), layerLines);
    const board = place === "server" ? (yield* behindServer(embedded)).remote : embedded;
    const sessions = [];
    for (let index = 0; index < count; index++) {
      const made = Session.make({ board: index >> 4, link: index & 15, maxUnread: 32 });
      sessions.push(yield* Effect.provideService(made, Board, board));
      if (rate !== Infinity) yield* sessions[index].configure({ rate });
    }
    yield* all(sessions.map(({ start }) => start));
    return { sessions, embedded };
  });

for (const place of ["embedded", "server"]) {
  test(`16 busy links on each of two boards: one restarts and one is not read, and the others are unharmed (${place})`, () =>
    simulate(function* () {
      const { sessions } = yield* startSessions(place, 32, { boards: 2 });
      const traffic = (index) => numbered(400, 1000 * index, 100);
      const sends = yield* Effect.forEach(sessions, (session, index) =>
        Effect.fork(session.sendAll(traffic(index))),
      );
      const reading = yield* Effect.fork(all(sessions.slice(3).map((session) => take(session, 400))));
      yield* Effect.sleep("1 second");
      yield* sessions[0].stop();
      yield* Effect.fork(sessions[0].start);
      assert.deepEqual(
        yield* Fiber.join(reading),
        sessions.slice(3).map((_, at) => traffic((at + 3) ^ 1)),
      );
      assert.equal((yield* Effect.flip(Fiber.join(sends[1]))).reason, "peer-restarted");
      assert.equal(sends[3].unsafePoll(), null, "link 2 is not read, so link 3 waits");
      assert.deepEqual(yield* take(sessions[2], 400), traffic(3));
      for (const session of sessions.slice(4)) {
        const { repsSent, noBufferNaksSent } = yield* session.statisticsReport;
        assert.deepEqual([repsSent, noBufferNaksSent], [0, 0]);
      }
    }));
}

test("a burst of 1,000 messages at a peer with 7 buffers causes no NAK storm", () =>
  simulate(function* () {
    const { sessions, embedded } = yield* startSessions("embedded", 2, { receiveBuffers: 7, window: 127 });
    const messages = numbered(1000, 0, 50);
    const slowly = Effect.replicateEffect(Effect.delay(sessions[1].receive, "50 millis"), 1000);
    assert.deepEqual((yield* all([sessions[0].sendAll(messages), slowly]))[1], messages);
    const { naksReceived, retransmissions } = (yield* embedded.snapshot)[0].links[0].status.counters;
    assert.ok(naksReceived.noBuffer > 0 && naksReceived.noBuffer < 150, `${naksReceived.noBuffer} NAKs`);
    assert.ok(retransmissions < 400, `${retransmissions} resends`);
  }));

test("the report's counters wrap at 65,536, and the link's do not", () =>
  simulate(function* () {
    const { sessions, embedded } = yield* startSessions("embedded", 2, { window: 127, rate: Infinity });
    yield* Effect.fork(Effect.forever(sessions[1].receiveAll));
    yield* sessions[0].sendAll(Array(65_540).fill(Uint8Array.of(1)));
    assert.equal((yield* sessions[0].statisticsReport).messagesSent, 4);
    assert.equal((yield* embedded.snapshot)[0].links[0].status.counters.messagesSent, 65_540);
  }));
