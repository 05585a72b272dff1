import assert from "node:assert/strict";
import { test } from "node:test";
import * as Either from "effect/Either";
import * as fc from "effect/FastCheck";
import { concatBytes, toHex } from "../bytes.ts";
import { fromHex } from "../from-hex.ts";
import { crc16, Deframer, decodeFrame, describeFrame, encodeFrame } from "./mod.ts";

const hex = (text) => Either.getOrThrow(fromHex(text));
const ABC = hex("41 42 43");
const withCrc = (text) => Uint8Array.of(...hex(text), crc16(hex(text)) & 0xff, crc16(hex(text)) >> 8);
const names = (...chunks) => {
  const deframer = new Deframer();
  return chunks.flatMap((chunk) => deframer.push(chunk)).map(describeFrame);
};
const check = (property) => fc.assert(property, { seed: 1, numRuns: 300 });

const byte = fc.integer({ min: 0, max: 255 });
const payload = fc.uint8Array({ minLength: 1, maxLength: 400, size: "max" });
const anyFrame = fc.oneof(
  fc.record({ _tag: fc.constant("DATA"), resp: byte, num: byte, data: payload }),
  fc.record({ _tag: fc.constant("MAINT"), data: payload }),
  fc.record({ _tag: fc.constant("ACK"), resp: byte }),
  fc.record({ _tag: fc.constant("NAK"), resp: byte, reason: fc.constantFrom(1, 2, 3, 8, 9, 16, 17) }),
  fc.record({ _tag: fc.constant("REP"), num: byte }),
  fc.constantFrom({ _tag: "STRT" }, { _tag: "STACK" }),
);
const cut = (bytes, sizes) => {
  const chunks = [];
  for (let at = 0; at < bytes.length; at += chunks.at(-1).length) {
    chunks.push(bytes.subarray(at, at + sizes[chunks.length % sizes.length]));
  }
  return chunks;
};
const chunkSizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });

test("M14: the CRC of 123456789 is BB3D, and a block with its CRC sums to 0", () => {
  assert.equal(crc16(new TextEncoder().encode("123456789")), 0xbb3d);
  assert.equal(crc16(withCrc("01 02 03 ff")), 0);
});

test("M14: the CRC agrees with the bit-by-bit definition at every length and alignment", () => {
  const bytes = Uint8Array.from({ length: 40_000 }, (_, at) => Math.imul(at + 1, 0x9e3779b1) >>> 21);
  for (const start of [0, 1, 2, 3, 9]) {
    let crc = 0;
    for (let end = start; end < bytes.length; end++) {
      if (end < 1300 || end % 997 === 0) assert.equal(crc16(bytes, start, end), crc, `${start}..${end}`);
      crc ^= bytes[end];
      for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0xa001 : crc >>> 1;
    }
  }
});

for (const [rules, frame, bytes] of [
  ["V1 M5 M11 M12", { _tag: "STRT" }, "05 06 C0 00 00 01 75 95"],
  ["V2 M6 M11", { _tag: "STACK" }, "05 07 C0 00 00 01 48 55"],
  ["V3 M2", { _tag: "ACK", resp: 0 }, "05 01 00 00 00 01 FC 55"],
  ["V4 M3", { _tag: "NAK", resp: 0, reason: 2 }, "05 02 02 00 00 01 B9 ED"],
  ["V5 M4", { _tag: "REP", num: 2 }, "05 03 00 00 02 01 84 F5"],
  ["V6 M1 M13", { _tag: "DATA", resp: 0, num: 1, data: ABC }, "81 03 00 00 01 01 9A 41 41 42 43 21 45"],
  ["V7 M7 M11", { _tag: "MAINT", data: ABC }, "90 03 C0 00 00 01 A4 90 41 42 43 21 45"],
]) {
  test(`${rules}: ${frame._tag} encodes to its vector and back`, () => {
    assert.deepEqual(encodeFrame(frame), hex(bytes));
    const decoded = Either.getOrThrow(decodeFrame(hex(bytes)));
    assert.deepEqual(decoded, { ...decoded, ...frame, address: 1 });
  });
}

test("M8: the count has 14 bits, and data is not escaped", () => {
  const data = new Uint8Array(16_383).fill(0x81);
  const bytes = encodeFrame({ _tag: "DATA", resp: 0, num: 1, data });
  assert.equal(toHex(bytes.subarray(0, 3)), "81ff3f");
  assert.deepEqual(Either.getOrThrow(decodeFrame(bytes)).data, data);
  assert.throws(() => encodeFrame({ _tag: "MAINT", data: new Uint8Array(16_384) }), /at most 16383/);
});

test("M9 M10 M12 D1 D2 O4: flags, address and fill are read and not required", () => {
  const simhRep = Either.getOrThrow(decodeFrame(hex("05 03 80 05 02 01 BD 34")));
  assert.deepEqual(simhRep, { _tag: "REP", resp: 5, num: 2, select: true, qsync: false, address: 1 });
  const vending = Either.getOrThrow(decodeFrame(hex("05 06 40 00 08 01 5B 95")));
  assert.deepEqual([vending._tag, vending.select, vending.qsync], ["STRT", false, true]);
  const flagged = encodeFrame({
    _tag: "DATA",
    resp: 0,
    num: 1,
    data: ABC,
    select: true,
    qsync: true,
    address: 9,
  });
  assert.equal(toHex(flagged.subarray(0, 6)), "8103c0000109");
  assert.deepEqual(Either.getOrThrow(decodeFrame(flagged)).data, ABC);
});

test("F1 F2 F5: SYN, DEL, zeros and a stray byte between frames are skipped", () => {
  const ack = encodeFrame({ _tag: "ACK", resp: 0 });
  const stream = concatBytes([hex("9696969696969696"), ack, hex("ff 00 00 00 00 96"), ack, hex("42"), ack]);
  assert.deepEqual(names(stream), ["ACK resp=0", "ACK resp=0", "ACK resp=0"]);
});

test("F6 D4: a damaged count swallows nothing", () => {
  const bytes = encodeFrame({ _tag: "DATA", resp: 0, num: 1, data: ABC });
  bytes[2] ^= 0x20;
  assert.deepEqual(names(bytes, encodeFrame({ _tag: "REP", num: 1 })), ["header CRC error", "REP num=1"]);
});

test("F7: after a false start it finds a repeated control frame at any phase", () => {
  const rep = encodeFrame({ _tag: "REP", num: 5 });
  for (let phase = 1; phase < 8; phase++) {
    assert.deepEqual(names(rep.subarray(0, phase), rep, rep), ["header CRC error", "REP num=5", "REP num=5"]);
  }
});

test("F8: only the first header error is reported until a good frame is seen", () => {
  const bad = hex("05 01 00 00 00 01 00 00");
  const seen = names(bad, bad, bad, encodeFrame({ _tag: "STRT" }), bad);
  assert.deepEqual(seen, ["header CRC error", "STRT", "header CRC error"]);
});

test("a frame whose first byte was hit is a header error", () => {
  assert.deepEqual(names(hex("04 01 00 00 00 01 FC 55")), ["header CRC error"]);
});

test("F9: a data CRC error keeps sync, even when the data looks like a frame", () => {
  const bytes = encodeFrame({ _tag: "DATA", resp: 3, num: 4, data: encodeFrame({ _tag: "STRT" }) });
  bytes[bytes.length - 1] ^= 1;
  const seen = names(bytes, encodeFrame({ _tag: "ACK", resp: 1 }));
  assert.deepEqual(seen, ["DATA num=4 resp=3: data CRC error", "ACK resp=1"]);
});

test("N17: an unknown control type or subtype is a format error", () => {
  const seen = names(withCrc("05 04 00 00 00 01"), withCrc("05 01 01 00 00 01"));
  assert.deepEqual(seen, ["unknown control type or subtype", "unknown control type or subtype"]);
});

test("decodeFrame names what is wrong", () => {
  const problem = (bytes) => Either.getOrThrow(Either.flip(decodeFrame(bytes))).message;
  const ack = encodeFrame({ _tag: "ACK", resp: 0 });
  assert.match(problem(hex("ff")), /no frame/);
  assert.match(problem(ack.subarray(0, 5)), /cut short/);
  assert.match(problem(concatBytes([ack, ack])), /more than one/);
});

test("F10: frames come back the same at any chunking", () => {
  check(
    fc.property(fc.array(anyFrame), chunkSizes, (frames, sizes) => {
      const deframer = new Deframer();
      const found = cut(concatBytes(frames.map(encodeFrame)), sizes).flatMap((chunk) => deframer.push(chunk));
      assert.deepEqual(found.map(encodeFrame), frames.map(encodeFrame));
      assert.equal(deframer.end(), undefined);
    }),
  );
});

test("any single flipped bit is caught", () => {
  check(
    fc.property(anyFrame, fc.nat(), (frame, place) => {
      const bytes = encodeFrame(frame);
      bytes[(place >> 3) % bytes.length] ^= 1 << (place & 7);
      assert.equal(Either.getOrThrow(Either.flip(decodeFrame(bytes)))._tag, "DecodeError");
    }),
  );
});

test("fuzz: garbage decodes alike at any chunking, and the deframer always recovers", () => {
  const torn = fc
    .tuple(anyFrame, fc.nat(30))
    .map(([frame, length]) => encodeFrame(frame).subarray(0, length));
  const starts = fc
    .array(fc.constantFrom(0x05, 0x81, 0x90, 0x96, 0xff, 0))
    .map((bytes) => Uint8Array.from(bytes));
  const garbage = fc
    .array(fc.oneof(fc.uint8Array(), torn, starts, anyFrame.map(encodeFrame)))
    .map(concatBytes);
  const tail = concatBytes([new Uint8Array(16_393).fill(0xff), encodeFrame({ _tag: "REP", num: 77 })]);
  check(
    fc.property(garbage, chunkSizes, (bytes, sizes) => {
      const whole = names(bytes, tail);
      assert.deepEqual(names(...cut(bytes, sizes), tail), whole);
      assert.equal(whole.at(-1), "REP num=77");
    }),
  );
});

test("fromHex takes the usual separators and refuses half a byte", () => {
  assert.deepEqual(hex("0x41, 0X42\t43:4a4B"), Uint8Array.of(0x41, 0x42, 0x43, 0x4a, 0x4b));
  for (const bad of ["4 1", "zz", "0x"]) assert.ok(Either.isLeft(fromHex(bad)), bad);
});
