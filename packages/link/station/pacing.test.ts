import assert from "node:assert/strict";
import { test } from "node:test";
import { ack, Bench, badData, data, nak, rep, spell } from "../testing/bench.ts";

/** A station that has measured a round trip of 100 ms, and has then sent messages 2 to 8. */
const measured = (settings) => {
  const bench = Bench.running(settings).send(1);
  bench.frames();
  bench.wait(100).hear(ack(1)).send(2, 3, 4, 5, 6, 7, 8).frames();
  return bench;
};

test("repeated NAKs for one loss do not multiply the resends", () => {
  const bench = measured().wait(100);
  for (let repeat = 0; repeat < 6; repeat++) bench.hear(nak(2, 1)).frames() && bench.wait(10);
  assert.equal(bench.station.counters.retransmissions, 7);
});

test("a NAK that comes a round trip after the resend is obeyed", () => {
  const bench = measured().wait(100);
  bench.hear(nak(2, 1)).frames();
  assert.equal(bench.wait(100).hear(nak(2, 1)).frames().length, 7);
});

test("a NAK that was passed over is followed by an early REP, in case it was true", () => {
  const bench = measured().wait(100);
  bench.hear(nak(2, 1)).frames();
  assert.equal(bench.wait(10).hear(nak(2, 1)).wait(400).says(), "REP8");
});

test("a NAK 8 that is passed over still shows that the peer waits for a buffer", () => {
  const bench = measured().wait(100);
  bench.hear(nak(3, 1)).frames();
  assert.equal(bench.wait(10).hear(nak(8, 1)).says(), "");
  assert.equal(bench.station.symptoms.naksReceived.reason, 8);
});

test("damage to frames that are out of sequence anyway draws one NAK", () => {
  const bench = Bench.running();
  const answers = [2, 3, 4, 1].map((num) => bench.hear(badData(data(num))).says());
  assert.deepEqual(answers, ["NAK2(0)", "", "", "NAK2(0)"]);
});

test("earlyRep asks after the measured round trip, backs off, and leaves the reply timer as it is", () => {
  const bench = measured({ earlyRep: true });
  const times = [];
  while (bench.now < 6200) if (bench.wait(50).says() === "REP8") times.push(bench.now - 100);
  assert.deepEqual(times, [300, 900, 2100, 3000, 6000]);
  assert.equal(measured().wait(2999).says(), "");
});

test("shrinkOnLoss halves what is resent, and progress restores it", () => {
  const bench = Bench.running({ window: 64, shrinkOnLoss: true }).send(...new Array(300).fill(1));
  assert.equal(bench.frames().length, 64);
  assert.equal(bench.hear(nak(2, 0)).frames().length, 32);
  assert.equal(bench.hear(ack(32)).frames().length, 64);
});

test("after NAK 8 the sender waits, longer each time, and tries one message", () => {
  const bench = measured();
  for (const hold of [10, 20, 40]) {
    assert.equal(
      bench
        .wait(100)
        .hear(nak(8, 1))
        .wait(hold - 1)
        .says(),
      "",
    );
    assert.equal(bench.wait(1).says(), "d2(0)");
  }
});

test("a receiver with no room NAKs once, and then when it has room or is asked", () => {
  const bench = Bench.running();
  bench.station.room = 0;
  assert.deepEqual(
    [1, 2, 3].map(() => bench.hear(data(1), data(2)).says()),
    ["NAK8(0)", "", ""],
  );
  assert.deepEqual([bench.hear(rep(2)).says(), bench.hear(data(1)).says()], ["NAK3(0)", "NAK8(0)"]);
  bench.hear(data(1)).station.room = 5;
  bench.station.roomFreed();
  assert.equal(bench.says(), "NAK8(0) ACK(0)");
});

test("a burst of 1,000 messages at a slow peer with 7 buffers raises no NAK storm", () => {
  const ids = Array.from({ length: 1000 }, (_, id) => id);
  const [left, right] = [Bench.running({ window: 127 }).send(...ids), Bench.running()];
  right.station.room = 7;
  for (let ms = 0; ms < 100_000 && left.station.queued > 0; ms++) {
    left.wait(1).hear(
      ...right
        .wait(1)
        .hear(...left.frames())
        .frames(),
    );
    if (ms % 100 === 99) Object.assign(right.station, { room: 7 }).roomFreed();
  }
  assert.deepEqual(right.delivered, ids);
  // The buffers fill 143 times.
  assert.ok(right.station.counters.naksSent.noBuffer <= 3 * 143, JSON.stringify(right.station.counters));
  assert.ok(left.station.counters.retransmissions <= 2500, JSON.stringify(left.station.counters));
});

test("on a noisy line the next frame waits for an answer that is nearly due, and on a clean one it does not", () => {
  const spend = (bench, ms) => {
    const frame = bench.station.pollTransmit(bench.now);
    bench.wait(ms).station.transmitted(bench.now);
    return spell([frame]);
  };
  for (const [losses, next] of [
    [0, "d3(0)"],
    [8, ""],
  ]) {
    const bench = Bench.running().send(1);
    spend(bench, 100);
    bench.wait(10).hear(ack(1)).send(2);
    for (let loss = 0; loss < losses; loss++) {
      spend(bench, 100);
      bench.wait(10).hear(nak(2, 1));
    }
    bench.send(3, 4);
    assert.deepEqual([spend(bench, 100), bench.says(1)], ["d2(0)", next]);
    assert.match(bench.wait(15).says(), /d4/, "an answer that does not come holds nothing back for long");
  }
});

test("shrinkOnLoss leaves a window of 7 whole until a message is lost twice", () => {
  const bench = Bench.running({ shrinkOnLoss: true }).send(...new Array(20).fill(1));
  bench.frames();
  assert.equal(bench.hear(nak(2, 0)).frames().length, 7);
  assert.equal(bench.hear(nak(2, 0)).frames().length, 4);
});
