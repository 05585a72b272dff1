import assert from "node:assert/strict";
import { test } from "node:test";
import * as Clock from "effect/Clock";
import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import { connect, numbered, simulate } from "../../../test/link/support.ts";

/** The current clock with some of its members replaced. */
const changedClock = (change) =>
  Effect.map(Effect.clock, (clock) => ({
    [Clock.ClockTypeId]: Clock.ClockTypeId,
    currentTimeMillis: clock.currentTimeMillis,
    currentTimeNanos: clock.currentTimeNanos,
    unsafeCurrentTimeMillis: () => clock.unsafeCurrentTimeMillis(),
    unsafeCurrentTimeNanos: () => clock.unsafeCurrentTimeNanos(),
    sleep: (duration) => clock.sleep(duration),
    ...change(clock),
  }));

test("1,000 restarts in mid-transfer double nothing, and leave no timer or fiber behind", () =>
  simulate(function* () {
    let sleeping = 0;
    let mostSleeping = 0;
    const counting = yield* changedClock((clock) => ({
      sleep: (duration) =>
        Effect.acquireUseRelease(
          Effect.sync(() => {
            mostSleeping = Math.max(mostSleeping, ++sleeping);
          }),
          () => clock.sleep(duration),
          () => Effect.sync(() => sleeping--),
        ),
    }));
    const fibersBefore = (yield* Fiber.roots).length;
    const restarts = Effect.gen(function* () {
      const { near, far } = yield* connect({
        cable: { rate: 56_000, delay: "2 millis" },
        far: { autoRestart: true },
      });
      for (let round = 0; round < 1000; round++) {
        const messages = numbered(20, 20 * round);
        const sending = yield* Effect.fork(Effect.flip(near.sendAll(messages)));
        yield* Effect.sleep(1 + (round % 30));
        yield* near.stop();
        const { acknowledged, transmitted } = yield* Fiber.join(sending);
        yield* near.start;
        const arrived = (yield* far.status).unread > 0 ? yield* far.receiveAll : [];
        assert.deepEqual(arrived, messages.slice(0, arrived.length));
        assert.ok(arrived.length >= acknowledged && arrived.length <= acknowledged + transmitted);
      }
    });
    yield* Effect.withClock(Effect.scoped(restarts), counting);
    yield* Effect.sleep(1);
    assert.ok(mostSleeping > 0 && mostSleeping < 10, `${mostSleeping} timers at once`);
    assert.deepEqual([sleeping, (yield* Fiber.roots).length], [0, fibersBefore]);
  }));

test("jumps of the wall clock cause no timeout, and hold none up", async () => {
  const realNow = Date.now;
  const YEAR = 365 * 86_400_000;
  const exchange = Effect.gen(function* () {
    const { near } = yield* connect({ cable: { delay: "10 millis" }, near: { replyTimer: "1 minute" } });
    const sending = yield* Effect.fork(near.sendAll(numbered(20)));
    yield* Effect.sleep(5);
    Date.now = () => realNow() + YEAR;
    yield* Fiber.join(sending);
    assert.equal((yield* near.status).counters.repsSent, 0);
  });
  const recovery = Effect.gen(function* () {
    const { cable, near } = yield* connect({ near: { replyTimer: "50 millis" } });
    yield* cable.setConditions({ loss: 1 });
    const sending = yield* Effect.fork(near.sendAll(numbered(1)));
    yield* Effect.sleep(5);
    Date.now = () => realNow() - YEAR;
    yield* cable.setConditions({ loss: 0 });
    yield* Effect.timeout(Fiber.join(sending), "1 minute");
    assert.ok((yield* near.status).counters.repsSent > 0);
  });
  try {
    await Effect.runPromise(Effect.scoped(Effect.zipRight(exchange, recovery)));
  } finally {
    Date.now = realNow;
  }
});
