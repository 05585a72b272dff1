import assert from "node:assert/strict";
import { test } from "node:test";
import { RUNTIME } from "../../test/support/process.ts";
import { Dice } from "../simulate/dice.ts";
import { killReceiver, OUTPUTS } from "./round.ts";

const runtime = { bun: "Bun", deno: "Deno", node: "Node" }[RUNTIME];

for (const [seed, output] of OUTPUTS.entries()) {
  test(`what a killed receiver acknowledged is in its ${output}`, async () => {
    const round = await killReceiver(runtime, output, new Dice(seed, 0));
    assert.ok(round.acknowledged > 0 && round.isKept, JSON.stringify(round));
  });
}
