import assert from "node:assert/strict";
import { test } from "node:test";
import { QUICK_SCENARIOS } from "./scenarios.ts";
import { search } from "./search.ts";

for (const scenario of QUICK_SCENARIOS) {
  test(`every interleaving is safe and can make progress: ${scenario.name}`, () => {
    const { states, failure } = search(scenario);
    assert.equal(failure, undefined);
    assert.ok(states > 500, `only ${states} states were reached`);
  });
}

test("the documented limit is real: a process that is replaced within a round trip can be misled", () => {
  const { failure } = search({
    settings: { window: 2 },
    messages: [2, 0],
    capacity: 2,
    restarts: 1,
    ignoreRoundTrip: true,
  });
  assert.equal(failure.fault, "a message was acknowledged but not delivered");
  assert.ok(failure.trace.some((move) => move.endsWith("dies")));
});
