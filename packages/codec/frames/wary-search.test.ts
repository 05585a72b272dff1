import assert from "node:assert/strict";
import { test } from "node:test";
import * as fc from "effect/FastCheck";
import { concatBytes } from "../bytes.ts";
import { Deframer, describeFrame, encodeFrame } from "./mod.ts";

const STRT = encodeFrame({ _tag: "STRT" });
const REP = encodeFrame({ _tag: "REP", num: 7 });
const PAUSE = "pause";
const data = (num, ...parts) => encodeFrame({ _tag: "DATA", resp: 0, num, data: concatBytes(parts) });
const strts = (count) => concatBytes(Array(count).fill(STRT));
const text = (words) => new TextEncoder().encode(words);

const flip = (bytes, ...bits) => {
  const copy = bytes.slice();
  for (const bit of bits) copy[bit >> 3] ^= 1 << (bit & 7);
  return copy;
};
const read = (...chunks) => {
  const deframer = new Deframer({ wary: true });
  return chunks.flatMap((chunk) => (chunk === PAUSE ? deframer.pause() : deframer.push(chunk)));
};
const believed = (...chunks) =>
  read(...chunks).flatMap((frame) => (frame._tag === "DAMAGED" ? [] : [`${frame._tag}${frame.num}`]));

/** The last of these is completed by the outer frame's own CRC, and the one before has a CRC that looks like fill. */
const PAYLOADS = [[text("abc"), STRT, text("def")], [strts(3)], [strts(3).subarray(0, -2)]];

test("a frame with any one header bit flipped is skipped, never accepted, and the next is believed at once", () => {
  for (const payload of PAYLOADS) {
    for (let bit = 0; bit < 64; bit++) {
      const seen = read(flip(data(1, ...payload), bit), flip(REP, bit), REP).map(describeFrame);
      assert.deepEqual(seen, ["header CRC error", "header CRC error", "REP num=7"], `bit ${bit}`);
    }
  }
});

test("with any two header bits flipped nothing inside is believed, and a pause ends the doubt", () => {
  for (const frame of [...PAYLOADS, [strts(150)]].map((payload) => data(1, ...payload))) {
    for (let first = 0; first < 64; first++) {
      for (let second = 0; second < first; second += frame.length > 1000 ? 5 : 1)
        assert.deepEqual(believed(flip(frame, first, second), PAUSE, REP), ["REP7"], `${first}, ${second}`);
    }
  }
});

test("a byte lost from a header, or added to it, brings out nothing", () => {
  for (const payload of PAYLOADS.slice(0, 2)) {
    const frame = data(1, ...payload);
    for (let at = 1; at < 7; at++) {
      const [before, after] = [frame.subarray(0, at), frame.subarray(at)];
      assert.deepEqual(believed(before, after.subarray(1), PAUSE), []);
      assert.deepEqual(believed(before, text("x"), after, PAUSE), []);
    }
  }
});

test("bytes lost from one frame's data do not bring out what is in the next", () => {
  const first = data(1, new Uint8Array(100).fill(0x41));
  for (let lost = 1; lost < 60; lost++)
    assert.deepEqual(
      believed(first.subarray(0, 20), first.subarray(20 + lost), data(2, strts(20)), PAUSE),
      [],
    );
});

test("the rest of a frame that stalled is not believed, and its resend is", () => {
  const frame = data(1, strts(20));
  for (let at = 8; at < frame.length; at++) {
    assert.deepEqual(believed(frame.subarray(0, at), PAUSE, frame.subarray(at), PAUSE), [], `at ${at}`);
    assert.deepEqual(believed(frame.subarray(0, at), PAUSE, frame), ["DATA1"]);
  }
});

test("a line that never pauses is believed after a good run longer than any data, and the loss is reported again", () => {
  const seen = read(flip(data(1, text("abc")), 30, 40), ...Array(130).fill(REP)).map(describeFrame);
  assert.deepEqual(seen, ["header CRC error", "header CRC error", "REP num=7", "REP num=7"]);
  const long = data(1, strts(400));
  assert.deepEqual(believed(long, text("scrambled"), long.subarray(8), PAUSE), ["DATA1"]);
});

test("frames behind mere noise are held until the line pauses, and not lost", () => {
  assert.deepEqual(believed(text("Connected\r\n"), STRT, REP), []);
  assert.deepEqual(believed(text("Connected\r\n"), STRT, REP, Uint8Array.of(0xff), PAUSE), ["STRT0", "REP7"]);
});

test("a glitch between frames, or a control frame that is plainly one, delays nothing", () => {
  assert.deepEqual(believed(text("x"), REP, Uint8Array.of(0x05), REP), ["REP7", "REP7"]);
  assert.deepEqual(believed(REP.subarray(0, 5), REP), ["REP7"]);
});

test("fuzz: a wary deframer reads alike at any chunking, and two pauses always restore it", () => {
  const frame = fc.constantFrom(STRT, REP, data(1, strts(3)), data(2, strts(140)));
  const hit = fc
    .tuple(frame, fc.array(fc.nat(90), { maxLength: 3 }))
    .map(([bytes, bits]) => flip(bytes, ...bits));
  const torn = fc.tuple(frame, fc.nat(30)).map(([bytes, length]) => bytes.subarray(0, length));
  const stream = fc.array(fc.oneof(frame, hit, torn, fc.uint8Array())).map(concatBytes);
  fc.assert(
    fc.property(stream, fc.integer({ min: 1, max: 20 }), (bytes, size) => {
      const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) =>
        bytes.subarray(at * size, (at + 1) * size),
      );
      const whole = read(bytes, PAUSE, REP, PAUSE).map(describeFrame);
      assert.deepEqual(read(...chunks, PAUSE, REP, PAUSE).map(describeFrame), whole);
      assert.equal(whole.at(-1), "REP num=7");
    }),
    { seed: 1, numRuns: 300 },
  );
});

test("a frame that lost a whole inner frame, and so kept its CRC, is refused; one that truly ends so is taken when resent", () => {
  const first = data(1, strts(20));
  assert.deepEqual(believed(first.subarray(0, 16), first.subarray(24), data(2, strts(20)), PAUSE), []);
  const lookalike = data(1, data(2, STRT).subarray(0, 6));
  assert.deepEqual(believed(lookalike, PAUSE), []);
  assert.deepEqual(believed(lookalike, PAUSE, lookalike), ["DATA1"]);
});
