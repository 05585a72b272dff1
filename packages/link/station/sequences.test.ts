import assert from "node:assert/strict";
import { test } from "node:test";
import { ack, Bench, badData, nak, spell } from "../testing/bench.ts";

/** Moves what `from` has to `to`, checking it against the sequence. */
const pass = (from, to, expected, change = (frames) => frames) => {
  const frames = from.frames();
  assert.equal(spell(frames), expected);
  to.hear(...change(frames));
};
const lose = () => [];
const pair = (make = Bench.running) => [make(), make()];
const assertRunning = (...benches) =>
  assert.deepEqual(
    benches.map(({ station }) => station.state),
    ["running", "running"],
  );

const startOneAfterTheOther = () => {
  const [left, right] = pair(() => new Bench());
  left.station.start();
  pass(left, right, "STRT");
  right.station.start();
  pass(right, left, "STRT");
  pass(left, right, "STACK");
  return [left, right];
};

test("E1: start", () => {
  const [left, right] = startOneAfterTheOther();
  pass(right, left, "ACK(0)");
  assertRunning(left, right);
});

test("E2: both start at once", () => {
  const [left, right] = pair(() => new Bench());
  for (const { station } of [left, right]) station.start();
  for (const expected of ["STRT", "STACK", "ACK(0)", ""]) {
    const crossing = right.frames();
    pass(left, right, expected);
    assert.equal(spell(crossing), expected);
    left.hear(...crossing);
  }
  assertRunning(left, right);
});

test("E3: last ACK lost", () => {
  const [left, right] = startOneAfterTheOther();
  pass(right, left, "ACK(0)", lose);
  pass(left.wait(3000), right, "STACK");
  pass(right, left, "ACK(0)");
  assertRunning(left, right);
});

test("E4: damage", () => {
  const [left, right] = pair();
  pass(left.send(1, 2), right, "d1(0) d2(0)", ([first, second]) => [badData(first), second]);
  pass(right, left, "NAK2(0)");
  pass(left, right, "d1(0) d2(0)");
  pass(right, left, "ACK(2)");
  assert.deepEqual([right.delivered, left.acknowledged], [[1, 2], 2]);
});

test("E5: data lost", () => {
  const [left, right] = pair();
  pass(left.send(1), right, "d1(0)");
  pass(right, left, "ACK(1)");
  pass(left.send(2), right, "d2(0)", lose);
  pass(left.wait(3000), right, "REP2");
  pass(right, left, "NAK3(1)");
  pass(left, right, "d2(0)");
  pass(right, left, "ACK(2)");
});

test("E6: ACK lost", () => {
  const [left, right] = pair();
  pass(left.send(1), right, "d1(0)");
  pass(right, left, "ACK(1)", lose);
  pass(left.wait(3000), right, "REP1");
  pass(right, left, "ACK(1)");
  assert.deepEqual([right.delivered, left.acknowledged], [[1], 1]);
});

test("E7: piggyback", () => {
  const [left, right] = pair();
  pass(left.send(1), right, "d1(0)");
  pass(right.send(1), left, "d1(1)");
  pass(left, right, "ACK(1)");
  pass(right, left, "");
});

test("E8: gap", () => {
  const [left, right] = pair();
  pass(left.send(1, 2, 3), right, "d1(0) d2(0) d3(0)", (frames) => frames.slice(1));
  pass(right, left, "");
  pass(left.wait(3000), right, "REP3");
  pass(right, left, "NAK3(0)");
  pass(left, right, "d1(0) d2(0) d3(0)");
  pass(right, left, "ACK(3)");
});

test("E9: ACK inside damage", () => {
  const [left, right] = pair();
  pass(left.send(1), right, "d1(0)");
  pass(right.send(1), left, "d1(1)", (frames) => frames.map(badData));
  assert.equal(left.acknowledged, 1);
  pass(left, right, "NAK2(0)");
});

test("E10: no buffer", () => {
  const [left, right] = pair();
  right.station.room = 0;
  pass(left.send(1), right, "d1(0)");
  pass(right, left, "NAK8(0)");
  right.station.room = 1;
  pass(left.wait(10), right, "d1(0)");
  pass(right, left, "ACK(1)");
});

test("E11: peer restarts", () => {
  const [left, right] = pair();
  right.station.halt();
  right.station.start();
  pass(right, left, "STRT");
  assert.equal(left.events("Halted")[0].reason, "peer-restarted");
  left.station.start();
  pass(left, right, "STRT");
  pass(right, left, "STACK");
  pass(left, right, "ACK(0)");
  assertRunning(left, right);
});

test("E12: wrap", () => {
  const left = Bench.running();
  for (let id = 1; id <= 254; id++) left.send(id).frames() && left.hear(ack(id));
  assert.equal(left.send(255, 256, 257).says(), "d255(0) d0(0) d1(0)");
  assert.equal(left.hear(ack(253), ack(2)).acknowledged, 254);
  assert.equal(left.hear(ack(0)).acknowledged, 256);
});

test("E13: ACK overtakes resend", () => {
  const left = Bench.running().send(1, 2, 3);
  left.frames();
  assert.equal(left.hear(nak(1, 0)).says(1), "d1(0)");
  assert.deepEqual([left.hear(ack(3)).says(), left.acknowledged], ["", 3]);
});
