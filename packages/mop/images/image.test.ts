import assert from "node:assert/strict";
import { test } from "node:test";
import * as Either from "effect/Either";
import { parseMopImage } from "./image.ts";

// Two blocks that meet at 0o1002, one at 0o2000, and a start at 0o1000.
// biome-ignore format: one block a row
const TAPE = Uint8Array.of(
  0, 0,
  1, 0, 8, 0, 0, 2, 10, 11, 224,
  1, 0, 7, 0, 2, 2, 12, 232, 0,
  1, 0, 7, 0, 0, 4, 13, 231,
  1, 0, 6, 0, 0, 2, 247,
);
const parse = (bytes, options) => Either.merge(parseMopImage(Uint8Array.from(bytes), options));

test("an absolute loader file gives its addresses, whatever follows its end", () => {
  const segments = [
    { address: 0o1000, data: Uint8Array.of(10, 11, 12) },
    { address: 0o2000, data: Uint8Array.of(13) },
  ];
  assert.deepEqual(parse([...TAPE, 0, 26]), { segments, start: 0o1000 });
  assert.deepEqual(parse(TAPE, { start: 2 }), { segments, start: 2 });
  assert.match(parse(TAPE, { address: 6 }).message, /has its own addresses/);
  const halting = [...TAPE.slice(0, -3), 1, 0, 248];
  assert.match(parse(halting).message, /start address is odd/);
  assert.equal(parse(halting, { start: 0o1000 }).start, 0o1000);
});

test("no cut and no changed byte of an absolute loader file is accepted", () => {
  for (let at = 0; at < TAPE.length; at++) {
    assert.equal(parse(TAPE.slice(0, at)).reason, "bad-image", `cut at ${at}`);
    assert.equal(parse(TAPE.with(at, TAPE[at] ^ 16)).reason, "bad-image", `byte ${at}`);
  }
  assert.match(parse(TAPE.with(8, 0), { program: "secondary" }).message, /at byte 2 has a wrong checksum/);
});

test("a raw image goes where it is told, or where its stage usually does", () => {
  const at = (address, start) => ({ segments: [{ address, data: Uint8Array.of(5, 0) }], start });
  assert.deepEqual(parse([5, 0], { program: "secondary" }), at(6, 6));
  assert.deepEqual(parse([5, 0], { program: "tertiary" }), at(0o10000, 0o10000));
  assert.deepEqual(parse([5, 0], { address: 0, start: 2 }), at(0, 2));
  assert.match(parse([5, 0], { program: "system" }).message, /give its load address/);
  assert.match(parse([], { address: 0 }).message, /it is empty/);
});
