import assert from "node:assert/strict";
import { test } from "node:test";
import {
  ack,
  Bench,
  badData,
  badHeader,
  data,
  idOf,
  MAINT,
  message,
  nak,
  rep,
  STACK,
  STRT,
} from "../testing/bench.ts";
import { Station } from "./station.ts";

const inAstrt = () => {
  const bench = Bench.starting().hear(STRT);
  bench.frames();
  return bench;
};

test("S1: halting from any state stops the timer and all sending", () => {
  for (const bench of [Bench.starting(), inAstrt(), Bench.running().send(1)]) {
    bench.frames();
    bench.station.halt();
    assert.deepEqual(
      [bench.station.state, bench.station.deadline, bench.wait(9000).says()],
      ["halted", Infinity, ""],
    );
  }
});

test("S1: a halt hands back every message without an outcome, and says which may have arrived", () => {
  const bench = Bench.running({ window: 2 }).send(1, 2, 3, 4);
  bench.frames();
  bench.hear(ack(1)).station.halt();
  const [{ reason, unconfirmed, transmitted }] = bench.events("Halted");
  assert.deepEqual(
    [reason, unconfirmed.map(idOf), transmitted, bench.acknowledged],
    ["stopped", [2, 3, 4], 1, 1],
  );
  assert.equal(bench.station.send(message(5)), false);
});

test("S1: what was delivered before a halt is still acknowledged", () => {
  const bench = Bench.running().hear(data(1));
  bench.station.halt();
  assert.equal(bench.says(), "ACK(1)");
  assert.equal(bench.station.deadline, Infinity);
});

test("S2 T1 D6: a start resets the numbers, sends STRT and runs the 3 s timer; nothing old is resent", () => {
  const bench = Bench.running().send(1).hear(data(1));
  bench.frames();
  bench.station.halt();
  bench.station.start();
  assert.deepEqual([bench.says(), bench.station.state, bench.station.deadline], ["STRT", "istrt", 3000]);
  assert.equal(bench.hear(STACK).says(), "ACK(0)");
  assert.equal(bench.send(2).says(), "d1(0)");
});

test("S4: a halted station ignores everything", () => {
  const bench = new Bench().hear(STRT, STACK, data(1), rep(1), MAINT, badHeader(STRT));
  assert.deepEqual([bench.says(), bench.station.state, bench.station.takeEvents()], ["", "halted", []]);
});

for (const [rule, setUp, act, says, state] of [
  ["S5", Bench.starting, (bench) => bench.hear(STACK), "ACK(0)", "running"],
  ["S6", Bench.starting, (bench) => bench.hear(STRT), "STACK", "astrt"],
  ["S7", Bench.starting, (bench) => bench.wait(3000), "STRT", "istrt"],
  [
    "S8",
    Bench.starting,
    (bench) => bench.hear(ack(0), data(1), nak(1, 0), rep(0), badHeader(STRT)),
    "",
    "istrt",
  ],
  ["S9", inAstrt, (bench) => bench.hear(ack(0)), "", "running"],
  ["S9 with data", inAstrt, (bench) => bench.hear(data(1)), "ACK(1)", "running"],
  ["S10", inAstrt, (bench) => bench.hear(STACK), "ACK(0)", "running"],
  ["S11", inAstrt, (bench) => bench.hear(STRT), "STACK", "astrt"],
  ["S12", inAstrt, (bench) => bench.wait(3000), "STACK", "astrt"],
  ["S13 D3", inAstrt, (bench) => bench.hear(ack(1), data(1, 4), nak(1, 0), badData(data(1))), "", "astrt"],
  ["S14", Bench.running, (bench) => bench.hear(STRT), "", "halted"],
  ["S15", Bench.running, (bench) => bench.hear(STACK), "ACK(0)", "running"],
]) {
  test(`${rule}: sends ${says || "nothing"} and is then ${state}`, () => {
    const bench = act(setUp());
    assert.deepEqual([bench.says(), bench.station.state], [says, state]);
    assert.equal(bench.station.deadline, state.endsWith("strt") ? bench.now + 3000 : Infinity);
  });
}

test("messages wait while the link starts", () => {
  const bench = Bench.starting().send(1);
  assert.equal(bench.says(), "");
  assert.equal(bench.hear(STACK).says(), "d1(0)");
});

test("a STACK left over from the last start cannot let old ACKs confirm new messages", () => {
  const bench = Bench.starting().hear(STACK).send(1);
  bench.frames();
  bench.station.halt();
  bench.station.start();
  bench.send(2).frames();
  bench.hear(STACK).frames();
  assert.deepEqual([bench.hear(ack(1)).acknowledged, bench.station.state], [0, "istrt"]);
  bench.wait(3000).frames();
  assert.equal(bench.hear(STACK).station.state, "running");
});

test("a STACK or STRT left over from an unfinished start is passed over, though no message was sent", () => {
  for (const [bench, leftover] of [
    [Bench.starting().hear(STACK), STACK],
    [inAstrt(), STACK],
    [inAstrt(), STRT],
  ]) {
    bench.frames();
    bench.station.halt();
    bench.station.start();
    assert.deepEqual([bench.hear(leftover, ack(0), data(1)).says(), bench.delivered], ["STRT", []]);
  }
});

test("a restart is prompt once the peer was heard running, or a reply timer has passed, or the peer sends STRT", () => {
  for (const [prepare, answers] of [
    [(bench) => bench.hear(ack(0)), [STACK]],
    [(bench) => bench.wait(3000), [STACK]],
    [() => {}, [STRT, STACK]],
  ]) {
    const bench = Bench.starting().hear(STACK);
    bench.frames();
    prepare(bench);
    bench.station.halt();
    bench.station.start();
    bench.frames();
    assert.equal(bench.hear(...answers).station.state, "running");
  }
});

test("when the line returns, STRT or REP is repeated at once", () => {
  for (const [bench, repeated] of [
    [Bench.starting(), "STRT"],
    [Bench.running().send(1), "REP1"],
  ]) {
    bench.frames();
    bench.station.lineRestored();
    assert.equal(bench.says(), repeated);
  }
});

const inMaintenance = () => {
  const bench = new Bench();
  bench.station.startMaintenance();
  return bench;
};

test("S3 K1: a maintenance message has no number, timer or retry", () => {
  const bench = inMaintenance().send(1, 2);
  assert.deepEqual([bench.station.state, bench.acknowledged], ["maintenance", 0]);
  assert.deepEqual([bench.says(), bench.acknowledged, bench.station.deadline], ["MAINT MAINT", 2, Infinity]);
});

test("K2: a maintenance message is dropped and halts a station that is not in maintenance", () => {
  for (const bench of [Bench.starting(), inAstrt(), Bench.running()]) {
    assert.equal(bench.hear(MAINT).events("Halted")[0].reason, "peer-in-maintenance");
    assert.deepEqual([bench.station.state, bench.delivered], ["halted", []]);
  }
});

test("K3 K4: a good maintenance message is delivered, and a damaged one dropped without NAK", () => {
  const bench = inMaintenance().hear(badData(MAINT), badHeader(MAINT), MAINT);
  assert.deepEqual([bench.delivered, bench.says()], [[9], ""]);
});

test("K5 K6: other frames in maintenance are reported and not answered", () => {
  const bench = inMaintenance().hear(STRT, STACK, ack(0), nak(1, 0), rep(1), data(1));
  const seen = bench.events("Unexpected").map(({ frame }) => frame);
  assert.deepEqual(seen, ["STRT", "STACK", "ACK", "NAK", "REP", "DATA"]);
  assert.deepEqual([bench.says(), bench.delivered, bench.station.state], ["", [], "maintenance"]);
});

test("K7: maintenance ends by a halt, and normal service needs a start-up", () => {
  const bench = inMaintenance();
  bench.station.start();
  assert.equal(bench.says(), "");
  bench.station.halt();
  bench.station.start();
  assert.equal(bench.says(), "STRT");
});

test("M8: settings and lengths out of range are refused by name", () => {
  for (const window of [0, 256, 1.5, Number.NaN])
    assert.throws(() => new Station({ window }), /window .* 1 to 255/);
  assert.throws(() => new Station({ replyTimerMs: 0 }), /reply timer/);
  for (const length of [0, 16_384])
    assert.throws(() => new Station().send(new Uint8Array(length)), /1 to 16383/);
});

test("a REP finishes start-up when the ACK was lost, as DEC's ANF-10 needs", () => {
  // What ANF-10 sent in SIMH, and when. Its ACK at 79 ms was lost, and it ignores a repeated STACK.
  const recorded = (hex) => Uint8Array.from(Buffer.from(hex, "hex"));
  const bench = Bench.starting();
  assert.equal(bench.hear(recorded("0506c00000017595")).says(), "STACK");
  assert.equal(bench.wait(2444).hear(recorded("0503400000019055")).says(), "ACK(0)");
  assert.equal(bench.station.state, "running");
  assert.equal(bench.wait(30_000).says(), "");
});

test("a REP that finishes start-up recovers a first message that was lost with the ACK", () => {
  const bench = Bench.starting().hear(STRT);
  bench.frames();
  assert.equal(bench.hear(rep(1)).says(), "NAK3(0)");
  assert.deepEqual(bench.hear(data(1)).delivered, [1]);
});
