import assert from "node:assert/strict";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import { RUNTIME } from "../../../test/support/process.ts";
import { FramerLine } from "../mod.ts";
import { C } from "./abi.ts";
import { libcFromFfi } from "./native-libc.ts";

/** A C function that fails with each of these codes in turn, and then returns 5. */
const failing = (name, codes) => {
  const errno = new Int32Array(1);
  const call = () => {
    errno[0] = codes.shift() ?? 0;
    return errno[0] ? -1 : 5;
  };
  return libcFromFfi({ errno, functions: { [name]: call } }, "x64");
};

test("a call that a signal interrupts is made again", () => {
  assert.equal(failing("write", [C.EINTR, C.EINTR]).write(3, new Uint8Array(5)), 5);
  assert.equal(failing("read", [C.EINTR, C.EAGAIN]).read(3, new Uint8Array(5)), -C.EAGAIN);
});

test("an interrupted close is not made again", () => {
  assert.equal(failing("close", [C.EINTR]).close(3), -C.EINTR);
});

test("Node is told what does work", { skip: RUNTIME !== "node" && "this runtime has FFI" }, async () => {
  const error = await Effect.runPromise(Effect.flip(Effect.scoped(FramerLine.make({ interface: "eth1" }))));
  assert.equal(error.reason, "unsupported");
  assert.match(error.message, /^Cannot open eth1: .*Bun or Deno on Linux.*rfc2217:\/\//);
});
