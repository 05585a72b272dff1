import assert from "node:assert/strict";
import { test } from "node:test";
import { Bench, badData, badHeader, data, nak, rep } from "../testing/bench.ts";
import { toDecCounters } from "./dec-counters.ts";

test("each event goes to DEC's counter for it", () => {
  const bench = Bench.running({ maxMessageSize: 5, earlyRep: true }).send(1);
  bench.frames();
  bench.wait(1000).frames(); // An early REP, which is no timeout.
  bench.wait(2000).frames();
  for (const frame of [
    data(1, 0, 3),
    rep(1),
    rep(1),
    rep(2),
    badData(data(2)),
    data(2, 0, 6),
    badHeader(rep(1)),
  ])
    bench.hear(frame).frames();
  bench.station.lineFault("overrun");
  bench.frames();
  bench.hear(...[1, 2, 3, 3, 8, 16, 9, 17].map((reason) => nak(reason, 0)));
  const shared = { selectionIntervals: 300, selectionTimeouts: 5, addressErrors: 2, streaming: 4 };
  assert.deepEqual(toDecCounters(bench.station.counters, shared), {
    bytesReceived: 3,
    bytesSent: 2,
    messagesReceived: 1,
    messagesSent: 1,
    dataErrorsInbound: 3,
    dataErrorsOutbound: 4,
    remoteReplyTimeouts: 2,
    localReplyTimeouts: 1,
    remoteBufferErrors: 2,
    localBufferErrors: 1,
    selectionIntervals: 300,
    selectionTimeouts: 5,
    remoteStationErrors: 7,
    localStationErrors: 2,
  });
});

test("DEC's counters stop at their maximum", () => {
  const counters = { ...new Bench().station.counters, bytesSent: 2 ** 40, replyTimeouts: 256 };
  const dec = toDecCounters(counters, { selectionIntervals: 70_000 });
  assert.deepEqual(
    [dec.bytesSent, dec.localReplyTimeouts, dec.selectionIntervals],
    [2 ** 32 - 1, 255, 65_535],
  );
});
