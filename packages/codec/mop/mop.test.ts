import assert from "node:assert/strict";
import { test } from "node:test";
import * as FastCheck from "effect/FastCheck";
import { decodeMop, describeMop, encodeMop } from "./mod.ts";

const bytes = (hex) => Uint8Array.from(Buffer.from(hex.replaceAll(" ", ""), "hex"));

const MESSAGES = {
  // The first three are from DEC's dump routine DNMOP and the XM boot ROM.
  "0c 0c 01 00e00000 02": "MOP Mode Running device=DMC11 memory=57344",
  "0e 00020000 41424344": "Memory Dump Data address=0o1000 bytes=4",
  "08 0c 01 00": "Request Program device=DMC11 program=secondary",
  "08 63 01 02 02411b 00 9101 02 0601": 'Request Program device=99 program=system software="A?"',
  "08 28 01 01 ff": "Request Program device=DMR11 program=tertiary software=standard",
  "00 00 06000000 c211 06000000": "Memory Load with Transfer Address load=0 address=0o6 bytes=2 transfer=0o6",
  "00 07 ffffffff": "Memory Load with Transfer Address load=7 bytes=0 transfer=0o37777777777",
  "01": "Dump Complete",
  "02 ff 00100000": "Memory Load load=255 address=0o10000 bytes=0",
  "04 00020000 0400": "Request Memory Dump address=0o1000 count=4",
  "06 01020304": "Enter MOP Mode",
  "06 0102030405060708 00 03 02584d fe": "Enter MOP Mode",
  "0a 03 01": "Request Memory Load load=3 error=1",
  "14 09 01 02 4142 02 02 0104 00 00020000":
    "Parameter Load with Transfer Address load=9 parameters=2 transfer=0o1000",
  "18 010203": "Loop Data bytes=3",
  "1a": "Looped Data bytes=0",
};

test("each MOP message is read, named and written back", () => {
  for (const [hex, words] of Object.entries(MESSAGES)) {
    const message = decodeMop(bytes(hex)).right;
    assert.equal(describeMop(message), words);
    assert.deepEqual(encodeMop(message), bytes(hex));
  }
});

test("a message may end before its program type or its error", () => {
  assert.equal(decodeMop(bytes("08 0c 01")).right.program, "secondary");
  assert.equal(decodeMop(bytes("0a 05")).right.error, 0);
});

test("a wrong length is refused by name", () => {
  for (const [hex, reason] of Object.entries({
    "": /empty/,
    "53": /83 is not the code/,
    "00 00 06000000 06": /transfer address/,
    "04 00020000 04": /count/,
    "04 00020000 0400 00": /1 more bytes/,
    "06 0102030405": /password/,
    "08 0c 01 03": /program type is 3/,
    "08 0c 01 02 11 41": /software id has 17 bytes/,
    "0c 0c 01 00e00000 02 9101 05 00": /entry/,
    "14 00 02 07 00000000000000 00 00000000": /parameter 2 has 7 bytes/,
  }))
    assert.match(decodeMop(bytes(hex)).left.message, reason);
});

test("a field that does not fit is never cut down", () => {
  const data = new Uint8Array(1);
  for (const message of [
    { _tag: "MemoryLoad", loadNumber: 256, address: 0, data },
    { _tag: "MemoryLoad", loadNumber: 0, address: 2 ** 32, data },
    { _tag: "MemoryLoadWithTransfer", loadNumber: 0, data, transferAddress: 0 },
    { _tag: "RequestMemoryDump", address: 0.5, count: 1 },
    { _tag: "EnterMopMode", password: data },
    { _tag: "LoopData", data: new Uint8Array(16_383) },
  ])
    assert.throws(() => encodeMop(message), RangeError);
});

test("fuzzing: what is read from mutated bytes prints safely and survives a round trip", () => {
  const edits = FastCheck.array(
    FastCheck.tuple(FastCheck.nat(20), FastCheck.nat(2), FastCheck.uint8Array({ maxLength: 2 })),
    { maxLength: 3 },
  );
  const property = FastCheck.property(
    FastCheck.constantFrom(...Object.keys(MESSAGES)),
    edits,
    (hex, changes) => {
      const list = [...bytes(hex)];
      for (const [at, removed, added] of changes) list.splice(at, removed, ...added);
      const { right: message, left: error } = decodeMop(Uint8Array.from(list));
      if (error) return assert.match(error.message, /MOP message/);
      assert.match(describeMop(message), /^[ -~]+$/);
      assert.deepEqual(decodeMop(encodeMop(message)).right, message);
    },
  );
  FastCheck.assert(property, { seed: 1, numRuns: 1500 });
});
