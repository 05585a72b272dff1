import assert from "node:assert/strict";
import { test } from "node:test";
import { Deframer } from "@ddcmp/codec";
import { ack, Bench, message, nak } from "../testing/bench.ts";

/** Two copies of a message of 64 bytes are on their way, and the first has drawn NAK 16. */
const refused = () => {
  const bench = Bench.running();
  bench.station.shorten = () => 32;
  bench.station.send(message(1, 64));
  assert.equal(bench.says(), "d1(0)");
  assert.equal(bench.hear(nak(1, 0)).says(), "d1(0)");
  return bench.wait(100).hear(nak(16, 0));
};

test("a message is not shortened while the peer may yet take a whole copy", () => {
  const bench = refused();
  assert.equal(bench.hear(nak(3, 0)).wait(1000).says(), "");
  assert.equal(bench.hear(ack(1)).acknowledged, 1);
  assert.equal(bench.station.counters.bytesSent, 64);
});

test("nor while the peer holds it for a slow reader", () => {
  const bench = refused();
  assert.equal(bench.wait(3000).says(), "REP1");
  assert.equal(bench.hear(nak(8, 0), nak(1, 0)).wait(3000).says(), "REP1");
  assert.equal(bench.station.counters.bytesSent, 64);
});

test("it is shortened once a reply timer has passed, and the peer says that it lacks it", () => {
  const bench = refused();
  assert.equal(bench.wait(3000).says(), "REP1");
  const [resend] = bench.hear(nak(3, 0)).frames();
  assert.deepEqual(new Deframer().push(resend)[0].data, message(1, 32));
  assert.equal(bench.hear(ack(1)).acknowledged, 1);
});

test("one that cannot be shortened is known to be too long, and not merely missing", () => {
  const bench = refused();
  bench.station.shorten = () => undefined;
  assert.equal(bench.wait(3000).says(), "REP1");
  assert.equal(bench.hear(nak(3, 0)).says(), "d1(0)");
  assert.equal(bench.station.symptoms.naksReceived?.reason, 16);
});
