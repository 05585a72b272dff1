import assert from "node:assert/strict";
import { test } from "node:test";
import { PingTally } from "./tally.ts";

test("a late echo is not taken for the next one, and round trips are summed up", () => {
  const tally = new PingTally(8, 77);
  const first = tally.next();
  tally.giveUp();
  const second = tally.next();
  const heard = [first, first, Uint8Array.of(0x78), second].map((message) => tally.hear(message, 10));
  assert.deepEqual(heard, ["late", "doubled", "other", "echo"]);
  tally.hear(tally.next(), 30);
  assert.deepEqual(tally.roundTripMs, { min: 10, mean: 20, max: 30, deviation: 10 });
});
