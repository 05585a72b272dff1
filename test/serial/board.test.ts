import assert from "node:assert/strict";
import * as Effect from "effect/Effect";
import { makeFramerPair } from "../../packages/transport-serial/testing/fake-network.ts";
import {
  modelTest,
  openLink,
  portTest,
  startAll,
} from "../../packages/transport-serial/testing/model-test.ts";
import { pattern } from "../../packages/transport-serial/testing/probe.ts";
import { makeUartPair } from "../../packages/transport-serial/testing/uart.ts";
import { openSession } from "./support.ts";

const running = (address, peerAddress) =>
  Effect.gen(function* () {
    const { session, exceptions } = yield* openSession(address);
    const peer = yield* openLink(peerAddress, { autoRestart: true });
    yield* startAll([session, peer]);
    return { session, exceptions, peer };
  });

portTest("Configure Link sets the port's rate, and refuses synchronous mode with -122", function* (system) {
  const [port] = makeUartPair(system);
  const { session } = yield* openSession("serial:/dev/ttyS0?rate=2400");
  const { rate, lineMode } = (yield* session.statusReport).options;
  assert.deepEqual([rate, lineMode], [2400, "async"]);
  for (const rate of [300, 600, 1200, 2400, 4800, 9600, 19_200, 38_400]) {
    yield* session.configure({ rate });
    assert.equal(port.rate, rate);
  }
  assert.equal((yield* Effect.flip(session.configure({ lineMode: "sync" }))).status, -122);
});

portTest("Start Link raises DTR, and Stop Link drops it or not as the modifier says", function* (system) {
  const [port] = makeUartPair(system);
  const { session, peer } = yield* running("serial:/dev/ttyS0", "serial:/dev/ttyS1");
  assert.equal(port.dtr, true);
  yield* session.stop({ keepDtr: true });
  assert.equal(port.dtr, true);
  yield* session.start;
  yield* session.send(pattern(984));
  assert.deepEqual(yield* peer.receive, pattern(984));
  yield* session.stop();
  assert.equal(port.dtr, false);
});

for (const [cause, addresses, makeSwitch] of [
  [
    "DCD",
    ["serial:/dev/ttyS0", "serial:/dev/ttyS1"],
    (system) => {
      const [port] = makeUartPair(system);
      return (on) => Object.assign(port, { dcd: on });
    },
  ],
  [
    "unplugging an adapter",
    ["serial:/dev/ttyS0?carrier=ignore", "serial:/dev/ttyS1"],
    (system) => {
      const [port] = makeUartPair(system);
      return (on) => (on ? port.plugIn() : port.unplug());
    },
  ],
  [
    "a modem's clock",
    ["framer:eth0", "framer:eth1"],
    (system) => {
      const framers = makeFramerPair(system);
      for (const framer of framers) framer.modemRate = 9600;
      return (on) => Object.assign(framers[0], { modemRate: on ? 9600 : 0 });
    },
  ],
]) {
  modelTest(`${cause} gives 135 and then 134, and the link can be started again`, function* (system) {
    const turn = makeSwitch(system);
    const { session, exceptions, peer } = yield* running(...addresses);
    turn(false);
    yield* Effect.sleep("300 millis");
    assert.deepEqual(exceptions, [135]);
    turn(true);
    yield* Effect.sleep("1 second");
    assert.deepEqual(exceptions, [135, 134]);
    yield* session.start;
    yield* session.send(pattern(100));
    assert.deepEqual(yield* peer.receive, pattern(100));
  });
}

modelTest("an overrun shows in the statistics report", function* (system) {
  const [port] = makeUartPair(system);
  const { session, peer } = yield* running("serial:/dev/ttyS0", "serial:/dev/ttyS1");
  yield* Effect.sleep("1 second");
  port.bytesToLose = 1;
  yield* peer.send(pattern(50));
  assert.deepEqual(yield* session.receive, pattern(50));
  assert.equal((yield* session.statisticsReport).overrunNaksSent, 1);
});

modelTest("Configure Link's clock source and rate reach the framer's start command", function* (system) {
  const [framer] = makeFramerPair(system);
  const { session, exceptions } = yield* openSession("framer:eth0");
  assert.equal((yield* Effect.flip(session.configure({ lineMode: "async" }))).status, -122);
  yield* session.configure({ clockSource: "internal", rate: 263_100 });
  assert.equal(framer.isOn, false);
  const peer = yield* openLink("framer:eth1");
  yield* startAll([session, peer]);
  assert.deepEqual([framer.mflags, framer.status.speed], [2, 263_100]);
  yield* session.send(pattern(984));
  yield* session.stop();
  // The command goes in USB's next frame.
  yield* Effect.sleep("1 millis");
  assert.deepEqual([framer.isOn, framer.refusals, exceptions], [false, [], []]);
});
