import assert from "node:assert/strict";
import { test } from "node:test";
import { defaultIcpLinkOptions } from "@ddcmp/codec";
import * as Effect from "effect/Effect";
import { LinkSetup } from "./link-setup.ts";

/** What the line is told for each of the options in turn, or why they are refused. */
const told = ({ modes = ["sync", "async"], rate, acceptSync = false }, ...steps) => {
  const calls = [];
  const configure = (changes) => Effect.sync(() => calls.push(changes));
  const setup = new LinkSetup(
    { name: "line", traits: { modes }, status: () => ({ rate }), configure },
    acceptSync,
  );
  return steps.map((step) => {
    const outcome = Effect.runSync(Effect.either(setup.apply({ ...defaultIcpLinkOptions, ...step })));
    return outcome.left?.message ?? calls.pop();
  });
};

test("in synchronous mode under an external clock, a line keeps its address's rate", () => {
  assert.deepEqual(
    told(
      { rate: 56_000 },
      { rate: 300 },
      { rate: 1200 },
      { rate: 1200, clockSource: "internal" },
      { rate: 300 },
    ),
    [
      undefined,
      undefined,
      { rate: 1200, clockSource: "internal" },
      { rate: 56_000, clockSource: "external" },
    ],
  );
});

test("a line with no rate of its own takes any that is set", () => {
  assert.deepEqual(told({}, { rate: 300 }, { rate: 64_000 }), [{ rate: 300 }, { rate: 64_000 }]);
});

test("an asynchronous line takes synchronous mode only with acceptSync, and stays as it is", () => {
  const line = { modes: ["async"], rate: 115_200 };
  assert.match(told(line, {})[0], /line has no sync mode; acceptSync/);
  assert.deepEqual(told({ ...line, acceptSync: true }, { rate: 300 }, { rate: 2400, lineMode: "async" }), [
    undefined,
    { rate: 2400 },
  ]);
});
