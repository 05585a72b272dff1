import assert from "node:assert/strict";
import { test } from "node:test";
import { runTunnel } from "./tunnel.ts";
import { TUNNEL_NOISE } from "./tunnel-noise.ts";

for (const noise of Object.keys(TUNNEL_NOISE)) {
  test(`a recording of another line crosses a noisy one unchanged: ${noise}`, () => {
    let damaged = 0;
    for (let seed = 1; seed <= 30; seed++) {
      const run = runTunnel(seed, noise);
      assert.equal(run.fault, undefined, `seed ${seed}`);
      damaged += run.damaged;
    }
    assert.ok(damaged > 100, `only ${damaged} frames were damaged`);
  });
}
