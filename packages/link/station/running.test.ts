import assert from "node:assert/strict";
import { test } from "node:test";
import { crc16, encodeFrame } from "@ddcmp/codec";
import { ack, Bench, badData, badHeader, data, nak, rep, spell } from "../testing/bench.ts";
import { Station } from "./station.ts";

const range = (first, last) => Array.from({ length: last - first + 1 }, (_, at) => first + at);
const havingSent = (count, settings) => {
  const bench = Bench.running(settings).send(...range(1, count));
  bench.frames();
  return bench;
};
const thresholds = (bench) => bench.events("Threshold").map(({ kind }) => kind);

test("R1 P5: data in order is delivered, and one ACK covers it all", () => {
  const bench = Bench.running().hear(data(1), data(2));
  assert.deepEqual([bench.delivered, bench.says()], [[1, 2], "ACK(2)"]);
});

test("R2 W5: a duplicate or a gap is discarded in silence, and not kept", () => {
  const bench = Bench.running().hear(data(1));
  bench.frames();
  assert.equal(bench.hear(data(1), data(3)).says(), "");
  assert.deepEqual([bench.hear(data(2)).delivered, bench.says()], [[1, 2], "ACK(2)"]);
});

test("an empty data message is accepted, as real peers accept it", () => {
  const bench = Bench.running().hear(data(1, 0, 0));
  assert.deepEqual([bench.events("Message")[0].data.length, bench.says()], [0, "ACK(1)"]);
});

const unknownControl = Uint8Array.of(5, 4, 0, 0, 0, 1, 0, 0);
new DataView(unknownControl.buffer).setUint16(6, crc16(unknownControl, 0, 6), true);

for (const [reason, name, cause] of [
  [1, "headerCrc", (bench) => bench.hear(badHeader(data(1)))],
  [2, "dataCrc", (bench) => bench.hear(badData(data(1)))],
  [3, "repResponse", (bench) => bench.hear(rep(1))],
  [8, "noBuffer", (bench) => Object.assign(bench.station, { room: 0 }) && bench.hear(data(1))],
  [9, "overrun", (bench) => bench.station.lineFault("overrun")],
  [16, "tooLong", (bench) => bench.hear(data(1, 0, 101))],
  [17, "headerFormat", (bench) => bench.hear(unknownControl)],
]) {
  test(`R3 N${reason} C1 C2: its cause draws NAK ${reason}, R stays, and both ends count it`, () => {
    const bench = Bench.running({ maxMessageSize: 100 });
    cause(bench);
    assert.deepEqual([bench.says(), bench.delivered], [`NAK${reason}(0)`, []]);
    const { naksSent, naksReceived } = bench.hear(nak(reason, 0)).station.counters;
    for (const counts of [naksSent, naksReceived]) {
      assert.deepEqual(
        Object.entries(counts).filter(([, count]) => count > 0),
        [[name, 1]],
      );
    }
  });
}

test("R4 R5 D1: REP draws ACK if its number is R, and else NAK 3", () => {
  const bench = Bench.running().hear(data(1));
  bench.frames();
  assert.equal(bench.hear(rep(1)).says(), "ACK(1)");
  assert.equal(bench.hear(Uint8Array.of(0x05, 0x03, 0x80, 0x05, 0x02, 0x01, 0xbd, 0x34)).says(), "NAK3(1)");
  assert.equal(bench.station.counters.repsReceived, 2);
});

test("R4: REP draws ACK on both sides of the wrap from 255 to 0", () => {
  const bench = Bench.running();
  for (const count of range(1, 258)) {
    const num = count % 256;
    bench.hear(data(num)).frames();
    assert.equal(bench.hear(rep(num)).says(), `ACK(${num})`);
  }
});

test("R6 M13 T3: RESP completes all up to it, and restarts or stops the timer", () => {
  const bench = havingSent(3).wait(1000).hear(ack(2));
  assert.deepEqual([bench.acknowledged, bench.station.deadline], [2, 4000]);
  bench.hear(data(1, 3));
  assert.deepEqual([bench.acknowledged, bench.station.deadline], [3, Infinity]);
});

test("R7 R9 W3: a RESP outside the window changes nothing", () => {
  const bench = havingSent(2).wait(1000).hear(ack(0), ack(3), ack(255), nak(2, 3), nak(2, 255));
  assert.deepEqual([bench.acknowledged, bench.says(), bench.station.deadline], [0, "", 3000]);
});

test("R8 P3: a NAK completes up to RESP and stops the timer; the resends carry the current R", () => {
  const bench = havingSent(3).hear(data(1), nak(2, 1));
  assert.deepEqual([bench.acknowledged, bench.station.deadline], [1, Infinity]);
  assert.equal(bench.says(), "d2(1) d3(1)");
  const { messagesSent, retransmissions } = bench.station.counters;
  assert.deepEqual([messagesSent, retransmissions], [3, 2]);
});

test("R10: the RESP of a frame with damaged data counts", () => {
  const bench = havingSent(1).hear(badData(data(1, 1)));
  assert.deepEqual([bench.acknowledged, bench.says()], [1, "NAK2(0)"]);
});

test("R11 R13 T5 C3 C5: a timeout sends REP and no data, for ever, with an event at each seventh", () => {
  const bench = havingSent(2);
  for (let round = 1; round <= 30; round++) {
    assert.equal(bench.wait(2999).says(), "");
    assert.equal(bench.wait(1).says(), "REP2");
    assert.equal(thresholds(bench).length, Math.floor(round / 7));
  }
  assert.deepEqual([bench.station.state, bench.station.counters.repsSent], ["running", 30]);
});

test("R12 T2 T4: the timer starts when the frame has left, not when it was built", () => {
  const { station } = Bench.running().send(1);
  station.pollTransmit(0);
  assert.equal(station.deadline, Infinity);
  station.transmitted(33_000);
  assert.equal(station.deadline, 36_000);
});

test("T2: an ACK that beats the line's own report leaves no timer running", () => {
  const bench = Bench.running().send(1);
  bench.station.pollTransmit(0);
  bench.hear(ack(1)).station.transmitted(5);
  assert.equal(bench.station.deadline, Infinity);
});

test("T5: an idle link sends nothing", () => {
  assert.equal(havingSent(1).hear(ack(1)).wait(1e9).says(), "");
});

const trickle = (bench, frame) =>
  [...encodeFrame(frame)].map((byte) => bench.wait(33).hear(Uint8Array.of(byte)).says()).join("");

test("T4: a peer that is busy with a long frame is not asked, and its RESP counts from the header", () => {
  const bench = havingSent(1);
  assert.equal(trickle(bench, data(1, 0, 984)), "ACK(1)");
  assert.equal(trickle(bench, data(2, 1, 984)), "ACK(2)");
  assert.equal(bench.acknowledged, 1);
});

test("T4: a peer that talks without a break is excused only once", () => {
  const bench = havingSent(1);
  trickle(bench, data(1, 0, 200));
  assert.match(trickle(bench, data(2, 0, 200)), /^REP1/);
});

test("a frame that stops short is given up, so that it cannot swallow the REPs after it", () => {
  const bench = Bench.running().hear(encodeFrame(data(1, 0, 900)).subarray(0, 20));
  assert.equal(bench.wait(1000).says(), "NAK2(0)");
  assert.deepEqual(bench.hear(data(1)).delivered, [1]);
});

test("F11: a short datagram does not run into the next", () => {
  const bench = Bench.running().hear(encodeFrame(data(1, 0, 900)).subarray(0, 20));
  bench.station.endOfInput(0);
  assert.deepEqual(bench.hear(data(1)).delivered, [1]);
});

test("G1: ACK and NAK replace each other, the latest reason wins, and REP stands apart", () => {
  assert.equal(
    Bench.running()
      .hear(badData(data(1)), data(1))
      .says(),
    "ACK(1)",
  );
  assert.equal(
    Bench.running()
      .hear(data(1), badData(data(2)), rep(2))
      .says(),
    "NAK3(1)",
  );
  assert.equal(havingSent(1).wait(3000).hear(data(1)).says(), "REP1 ACK(1)");
});

test("P1 P2 P3 P4: NAK, then REP, then resends, then new data", () => {
  const bench = havingSent(2).hear(nak(2, 0));
  bench.frames(1);
  bench
    .wait(3000)
    .send(3)
    .hear(badHeader(ack(0)));
  assert.equal(bench.says(), "NAK1(0) REP2 d2(0) d3(0)");
});

test("P4 W5 D5: the default window holds 7", () => {
  const bench = Bench.running().send(...range(1, 9));
  assert.equal(bench.frames().length, 7);
  assert.equal(bench.hear(ack(1)).says(), "d8(0)");
});

test("W1: at every window from 1 to 255, numbers wrap and all arrives in order", () => {
  for (let window = 1; window <= 255; window++) {
    const [left, right] = [Bench.running({ window }).send(...range(1, 300)), Bench.running()];
    const first = left.frames();
    assert.equal(first.length, window);
    right.hear(...first);
    for (let turn = 0; turn < 300 && left.station.queued > 0; turn++)
      right.hear(...left.hear(...right.frames()).frames());
    assert.deepEqual([right.delivered, left.acknowledged], [range(1, 300), 300]);
  }
});

test("W2 W4: with 255 outstanding, a NAK resends all and one ACK completes all", () => {
  const bench = havingSent(255, { window: 255 });
  assert.equal(bench.hear(nak(2, 0)).frames().length, 255);
  assert.deepEqual([bench.hear(ack(1)).says(), bench.hear(ack(255)).acknowledged], ["", 255]);
});

test("C3 C4: seven NAKs without progress raise an event and halt nothing; progress clears the count", () => {
  const bench = havingSent(2);
  const naks = (count, resp) =>
    range(1, count).map(() => bench.hear(nak(2, resp), badHeader(ack(0))).frames());
  naks(6, 0);
  bench.hear(data(1, 1));
  naks(6, 1);
  assert.deepEqual(thresholds(bench), []);
  naks(1, 1);
  assert.deepEqual([thresholds(bench), bench.station.state], [["naks-received", "naks-sent"], "running"]);
});

test("a budget batches frames, and the counters can be cleared", () => {
  const { station } = Bench.running().send(1, 2, 3);
  assert.equal(spell([station.pollTransmit(0, 13)]), "d1(0) d2(0)");
  assert.equal(station.counters.bytesSent, 4);
  station.clearCounters();
  assert.deepEqual(station.counters, new Station().counters);
});

test("F7 R10: a header found by searching confirms nothing until its data is good too", () => {
  const lookalike = badData(data(1, 1));
  for (const pieces of [[lookalike], [lookalike.subarray(0, 9), lookalike.subarray(9)]]) {
    const bench = Bench.running().send(1);
    bench.frames();
    assert.equal(bench.hear(badHeader(ack(0)), ...pieces).acknowledged, 0);
    assert.equal(bench.hear(data(1, 1)).acknowledged, 1);
  }
});
