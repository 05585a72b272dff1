// Bun for arm64, under qemu-user. docs/hardware.md says how to run these.
import assert from "node:assert/strict";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import { makePtyPair } from "../../packages/transport-serial/testing/pty.ts";
import { findProgram, ROOT, RUNTIME, startProcess } from "../support/process.ts";

const EXECUTABLE = process.env.ARM64_DDCMP;
const timeout = 900_000;
const options = {
  skip:
    !(EXECUTABLE && findProgram("qemu-aarch64") && RUNTIME === "bun") &&
    "it needs Bun, qemu-user and ARM64_DDCMP",
  timeout,
};

const run = (words, env) =>
  startProcess(["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu", EXECUTABLE, ...words], { env, timeout }).done;

test("arm64: the executable passes loopback, lists ports and names a missing one", options, async () => {
  assert.match((await run(["loopback", "--messages", "20"])).stdout, /^Passed: 20 messages/m);
  assert.equal((await run(["ports"])).code, 0);
  assert.match((await run(["echo", "serial:/dev/no-such-port"])).stderr, /there is no such device/);
});

test("arm64: two links trade messages on ptys, by FFI", options, () =>
  Effect.gen(function* () {
    const words = [join(ROOT, "packages/transport-serial/testing/on-arm64.ts"), ...(yield* makePtyPair)];
    const { code, stderr } = yield* Effect.promise(() => run(words, { BUN_BE_BUN: "1" }));
    assert.equal(code, 0, stderr);
  }).pipe(Effect.scoped, Effect.runPromise),
);
