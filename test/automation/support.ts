import assert from "node:assert/strict";
import { runScript } from "@ddcmp/automation";
import * as Effect from "effect/Effect";
import { layerLines } from "../../mod.ts";
import { freePort } from "../support/process.ts";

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

export const echo = async (link) => {
  for await (const message of link.messages()) await link.send(message).catch(() => {});
};

/** Gives `use` the address of a station in this process, on loopback TCP, which `serve` works. */
export const withStation = async (serve, use, options = {}) => {
  const port = await freePort();
  const stop = new AbortController();
  const settings = { autoRestart: true, timeout: Infinity, ...options };
  const station = run(async ({ open }) => serve(await open(`tcp-listen://127.0.0.1:${port}`, settings)), {
    signal: stop.signal,
  });
  try {
    return await use(`tcp://127.0.0.1:${port}`);
  } finally {
    stop.abort();
    assert.equal((await station).failure, undefined);
  }
};
