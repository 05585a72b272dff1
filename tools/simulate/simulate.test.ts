import assert from "node:assert/strict";
import { test } from "node:test";
import { runSeed } from "./run.ts";

const MESSAGES = 400;

test("the whole stack keeps its promise through noise, cuts, freezes, restarts and deaths", async () => {
  const seen = { halts: 0, damaged: 0, unconfirmed: 0 };
  for (let seed = 1; seed <= 60; seed++) {
    const { faults, figures } = await runSeed(seed, MESSAGES);
    assert.deepEqual(faults, [], `npm run simulate -- --messages ${MESSAGES} --replay ${seed}`);
    assert.equal(figures.messages, MESSAGES);
    for (const name of Object.keys(seen)) seen[name] += figures[name];
  }
  assert.ok(
    Object.values(seen).every((count) => count > 50),
    JSON.stringify(seen),
  );
});

test("a seed replays frame for frame", async () => {
  const [first, second] = [[], []];
  for (const log of [first, second]) await runSeed(7, 200, (line) => log.push(line));
  assert.ok(first.length > 400);
  assert.deepEqual(second, first);
});
