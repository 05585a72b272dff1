import assert from "node:assert/strict";
import { test } from "node:test";
import { ack, Bench, badData, data, MAINT, nak, rep, STACK, STRT } from "../testing/bench.ts";

const holding = (settings = {}) => Bench.running({ acknowledge: "delivered", ...settings });
const confirm = (bench, count) => {
  bench.station.confirm(count);
  return bench;
};

test("RESP moves only as far as the user has confirmed, in every kind of frame", () => {
  const bench = holding().hear(data(1), data(2), data(3));
  assert.deepEqual(bench.delivered, [1, 2, 3]);
  assert.equal(bench.says(), "");
  assert.equal(bench.send(1).says(), "d1(0)");
  assert.equal(confirm(bench, 1).says(), "ACK(1)");
  assert.equal(bench.hear(STACK).says(), "ACK(1)");
  assert.equal(bench.hear(badData(data(4))).says(), "NAK2(1)");
  assert.equal(confirm(bench, 2).send(2).says(), "d2(3)");
});

test("a peer that asks gets NAK 8, and its resends are not delivered again", () => {
  const bench = holding().hear(data(1), data(2));
  for (let round = 0; round < 30; round++) {
    assert.equal(bench.hear(rep(2)).says(), "NAK8(0)");
    assert.equal(bench.hear(data(1), data(2)).says(), "");
  }
  assert.deepEqual(bench.delivered, [1, 2]);
  assert.deepEqual([...bench.events("Threshold"), ...bench.events("Refused")], []);
  assert.equal(confirm(bench, 2).says(), "ACK(2)");
});

test("a REP is answered from what is confirmed by the time that the answer leaves", () => {
  assert.equal(confirm(holding().hear(data(1), rep(1)), 1).says(), "ACK(1)");
});

test("a loss behind held messages is reported, and a confirmation does not cancel its NAK", () => {
  assert.equal(holding().hear(data(1), rep(2)).says(), "NAK3(0)");
  assert.equal(confirm(holding().hear(data(1), badData(data(2))), 1).says(1), "NAK2(1)");
});

test("NAK 8 in answer to a REP never reaches the sender's threshold", () => {
  const bench = Bench.running().send(1, 2);
  for (let round = 0; round < 30; round++) {
    bench.frames();
    assert.equal(bench.wait(3000).says(), "REP2");
    bench.hear(nak(8, 0)).wait(3000);
  }
  assert.deepEqual(bench.events("Threshold"), []);
});

test("a late confirmation from an earlier run acknowledges nothing of the new one", () => {
  const bench = holding().hear(data(1), data(2), STRT);
  bench.station.start();
  bench.frames();
  bench.hear(STACK, data(1)).frames();
  assert.equal(bench.station.unconfirmed, 3);
  assert.equal(confirm(bench, 2).says(), "");
  assert.equal(confirm(bench, 1).says(), "ACK(1)");
});

test("a halt lets out the ACK for what was confirmed, and no more", () => {
  const bench = confirm(holding().hear(data(1), data(2)), 1);
  bench.station.halt();
  assert.equal(confirm(bench, 1).says(), "ACK(1)");
});

test("maintenance messages are confirmed like others, with nothing sent", () => {
  const bench = new Bench({ acknowledge: "delivered" });
  bench.station.startMaintenance();
  assert.equal(confirm(bench.hear(MAINT), 1).says(), "");
  assert.throws(() => bench.station.confirm(1), /from 0 to 0, not 1/);
});

test("255 messages can be held, and a peer that overruns every window is turned away", () => {
  const bench = holding();
  for (let num = 1; num <= 256; num++) bench.hear(data(num & 0xff));
  assert.equal(bench.delivered.length, 255);
  assert.equal(bench.says(), "NAK8(0)");
  assert.equal(confirm(bench, 255).says(), "ACK(255)");
});

test("a nudge does not ask for messages that are held", () => {
  assert.equal(holding({ nudgeMs: 100 }).hear(data(1), ack(0)).wait(100).says(), "REP0");
});
