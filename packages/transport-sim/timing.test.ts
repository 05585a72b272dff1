import assert from "node:assert/strict";
import { test } from "node:test";
import * as Clock from "effect/Clock";
import * as Effect from "effect/Effect";
import { connect, numbered, simulate } from "../../test/link/support.ts";

for (const [lineMode, bits] of [
  ["sync", 8],
  ["async", 10],
]) {
  test(`a ${lineMode} cable takes ${bits} bit times a byte, and its delay each way`, () =>
    simulate(function* () {
      const { near } = yield* connect({ cable: { rate: 1000, delay: "250 millis", lineMode } });
      yield* Effect.sleep("1 second");
      const began = yield* Clock.currentTimeMillis;
      yield* near.send(new Uint8Array(90));
      assert.equal(Math.round((yield* Clock.currentTimeMillis) - began), (100 + 8) * bits + 500);
    }));
}

test("a cable's noise follows its seed and its rate", async () => {
  const damaged = (seed) =>
    simulate(function* () {
      const { near, far } = yield* connect({ cable: { rate: 56_000, ber: 1e-4, seed }, near: { window: 1 } });
      yield* near.sendAll(numbered(1000, 0, 115));
      return [(yield* far.status).counters.damaged, yield* Clock.currentTimeMillis];
    });
  const [first, again, other] = [await damaged(1), await damaged(1), await damaged(2)];
  assert.deepEqual(first, again);
  assert.notDeepEqual(first, other);
  // A frame of 1,000 bits is hit 9.5% of the time: 105 expected, with a deviation of 11.
  for (const [count] of [first, other]) assert.ok(count > 70 && count < 140, `${count}`);
});
