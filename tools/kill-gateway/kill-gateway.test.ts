import assert from "node:assert/strict";
import { test } from "node:test";
import { MOSQUITTO } from "./mosquitto.ts";
import { runTrial, VICTIMS } from "./trial.ts";

test("nothing acknowledged is missing after the server, the broker and the peer are killed", {
  skip: !MOSQUITTO && "needs mosquitto",
}, async () => {
  const blows = VICTIMS.map((victim) => ({ victim, awaitsTraffic: true, delaySeconds: 0 }));
  // Bun starts soonest, and test/gateway tries the broker under each runtime.
  for (const { acknowledged, missing, outOfOrder } of Object.values(await runTrial("Bun", blows))) {
    assert.ok(acknowledged > 0);
    assert.deepEqual([missing, outOfOrder], [[], 0]);
  }
});
