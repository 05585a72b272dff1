import assert from "node:assert/strict";
import { test } from "node:test";
import { encodeFrame } from "@ddcmp/codec";
import { ack, Bench, data, spell } from "../testing/bench.ts";

test("an idle link is silent unless nudges are asked for", () => {
  assert.equal(Bench.running().wait(1e7).says(), "");
});

test("a nudge states R and N, and only a delivered message puts it off", () => {
  const bench = Bench.running({ nudgeMs: 500 }).wait(400).hear(data(1));
  assert.equal(bench.says(), "ACK(1)");
  assert.equal(bench.wait(400).hear(ack(0), data(3)).says(), "");
  assert.equal(bench.wait(100).says(), "NAK3(1) REP0");
  for (let n = 0; n < 20; n++) assert.equal(bench.hear(ack(0)).wait(500).says(), "NAK3(1) REP0");
  assert.deepEqual(bench.events("Threshold"), []);
});

test("the NAK is not repeated until the peer has answered", () => {
  const bench = Bench.running({ nudgeMs: 500 }).hear(ack(0));
  assert.equal(bench.wait(500).says(), "NAK3(0) REP0");
  for (let n = 0; n < 20; n++) assert.equal(bench.wait(500).says(), "REP0");
  assert.equal(bench.hear(ack(0)).wait(500).says(), "NAK3(0) REP0");
  assert.deepEqual(bench.events("Threshold"), []);
});

test("there is no nudge in mid-frame, without room, or after a halt", () => {
  const start = () => Bench.running({ nudgeMs: 100 });
  assert.equal(
    start()
      .hear(encodeFrame(data(1)).subarray(0, 9))
      .wait(100)
      .says(),
    "",
  );
  const full = start();
  full.station.room = 0;
  assert.equal(full.wait(100).says(), "");
  const halted = start();
  halted.station.halt();
  assert.equal(halted.station.deadline, Infinity);
});

test("unanswered nudges bring fill, ever more rarely, and never on a line that takes one frame at a time", () => {
  const filled = (budget) => {
    const bench = Bench.running({ nudgeMs: 100 });
    return Array.from({ length: 10 }, (_, turn) => turn).filter((turn) => {
      const bytes = bench.wait(100).station.pollTransmit(bench.now, budget);
      bench.station.transmitted(bench.now);
      assert.equal(spell([bytes, ...bench.frames()]), turn === 0 ? "NAK3(0) REP0" : "REP0");
      return bytes.length > 16_385;
    });
  };
  assert.deepEqual(filled(65_536), [2, 4, 8]);
  assert.deepEqual(filled(0), []);
});
