import assert from "node:assert/strict";
import { test } from "node:test";
import { concatBytes, encodeFrame } from "@ddcmp/codec";
import { ack, Bench, badHeader, data, MAINT, STRT } from "../testing/bench.ts";

const carrying = (...frames) => encodeFrame({ ...data(1), data: concatBytes(frames.map(encodeFrame)) });
const scrambled = (frame) => frame.map((byte, at) => (at < 5 ? byte ^ 0x5a : byte));
const sending = () => {
  const bench = Bench.running().send(1);
  bench.frames();
  return bench;
};

for (const harm of [badHeader, scrambled]) {
  test(`a frame inside a message is not delivered, and neither acknowledges nor halts: ${harm.name}`, () => {
    const frame = carrying(data(1), ack(1), STRT, MAINT);
    const bench = sending().hear(harm(frame));
    assert.equal(bench.says(), "NAK1(0)");
    bench.wait(250).frames();
    assert.deepEqual([bench.delivered, bench.acknowledged, bench.station.state], [[], 0, "running"]);
    assert.deepEqual(bench.hear(frame).events("Message")[0].data, frame.subarray(8, -2));
  });
}

test("what came while the receiver was in doubt is asked for again, in both directions", () => {
  const bench = sending().hear(scrambled(carrying(STRT)));
  bench.frames();
  assert.equal(bench.hear(data(1), ack(1)).wait(250).says(), "NAK1(0) REP1");
});

test("a reply timer that ran out during a skipped frame runs again when the frame ends, or stops short", () => {
  const frame = badHeader(data(1, 0, 100));
  for (const end of [frame.length, 50]) {
    const bench = sending().wait(2900).hear(frame.subarray(0, 20));
    bench.wait(200).hear(frame.subarray(20, end)).frames();
    assert.equal(bench.wait(2000).says(), "REP1");
  }
});
