import assert from "node:assert/strict";
import { runScript } from "@ddcmp/automation";
import * as Effect from "effect/Effect";
import { layerLines } from "../../mod.ts";

export const bytes = (text) => new TextEncoder().encode(text);

export const run = (body, options) =>
  Effect.runPromise(Effect.provide(runScript("test", body, options), layerLines));

/** Runs a script that must pass, so that its own assertions count. */
export const passing = async (body, options) => {
  const result = await run(body, options);
  assert.equal(result.outcome, "passed", result.failure?.message ?? JSON.stringify(result.steps));
  return result;
};

/** Both ends of a simulated cable. */
export const pair = (open, a = {}, b = a, address = "sim:test") =>
  Promise.all([open(address, { name: "a", ...a }), open(address, { name: "b", ...b })]);

/** The error of a call that must fail. */
export const failure = (promise) =>
  promise.then(
    () => assert.fail("the call did not fail"),
    (error) => error,
  );

export const until = async (isSo) => {
  for (let tries = 0; !(await isSo()); tries++) {
    assert.ok(tries < 6000, `still not so: ${isSo}`);
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
};
