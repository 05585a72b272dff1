// `modelTest` itself fails a test in which the event loop is blocked, or a byte goes at a wrong rate.
import assert from "node:assert/strict";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Scope from "effect/Scope";
import { C, STRUCT } from "../system/abi.ts";
import { EVERYWHERE, lines, modelTest, portTest } from "../testing/model-test.ts";
import { attachProbe, pattern } from "../testing/probe.ts";
import { Uart } from "../testing/uart.ts";

/** A line that is a second into a long frame. */
const inMidFrame = (system, driver, query, isHeld) =>
  Effect.gen(function* () {
    const port = new Uart(system, "/dev/ttyS0", { driver });
    // As Linux leaves a new port.
    port.termios[STRUCT.termios2.c_lflag] |= C.ECHO;
    const scope = yield* Effect.scopeWith((outer) => Scope.fork(outer, { _tag: "Sequential" }));
    const line = yield* Scope.extend(lines.open(`serial:/dev/ttyS0?carrier=ignore&${query}`), scope);
    const probe = yield* attachProbe(line);
    yield* line.setDtr(true);
    probe.send(pattern(16_000));
    yield* Effect.sleep("1 second");
    port.setCts(!isHeld);
    if (isHeld) yield* Effect.sleep("20 seconds");
    return { port, line, probe, close: Scope.close(scope, Exit.void) };
  });

const ENDINGS = {
  close: ({ close }) => close,
  stop: ({ line }) => line.setDtr(false),
  "change of rate": ({ line }) => line.configure({ rate: 19_200 }),
};

for (const [ending, end] of Object.entries(ENDINGS)) {
  for (const [driver, query, isHeld] of [
    ["8250", "rate=300", false],
    ["ftdi_sio", "rate=300", false],
    ["ftdi_sio", "rate=1200", false],
    ["cdc_acm", "rate=300", false],
    ["8250", "rate=1200&flow=rtscts", true],
    ["ftdi_sio", "rate=1200&flow=rtscts", true],
  ]) {
    portTest(
      `a ${ending} in mid-frame on ${driver} at ${query} is prompt and leaves nothing behind`,
      function* (system) {
        const state = yield* inMidFrame(system, driver, query, isHeld);
        const { port, probe } = state;
        const began = system.timers.now();
        yield* end(state);
        assert.ok(system.timers.now() - began < 1000, `It took ${system.timers.now() - began} ms`);
        assert.deepEqual([port.output.length, port.withoutDtr, probe.sent], [0, 0, 1]);
        assert.deepEqual(port.transmitted, [...pattern(port.transmitted.length)]);
        if (ending !== "close") assert.deepEqual([port.usesCts, port.dtr], [isHeld, ending !== "stop"]);
      },
    );
  }
}

modelTest(
  "a cdc-acm device that takes no more keeps its rate, and does not hold up the close",
  function* (system) {
    const { port, line, close } = yield* inMidFrame(system, "cdc_acm", "rate=9600", true);
    assert.match((yield* Effect.flip(line.configure({ rate: 300 }))).message, /not taking its output/);
    const began = system.timers.now();
    yield* close;
    assert.ok(system.timers.now() - began < 5000);
    assert.deepEqual([port.rate, line.status().rate], [9600, 9600]);
  },
);

portTest(
  "DTR and RTS are as they were after a change of rate",
  function* (system) {
    const port = new Uart(system, "/dev/ttyS0");
    const line = yield* lines.open("serial:/dev/ttyS0");
    for (const [dtr, rate] of [
      [true, 1200],
      [false, 2400],
    ]) {
      yield* line.setDtr(dtr);
      yield* line.configure({ rate });
      assert.deepEqual([port.rate, port.dtr, port.rts], [rate, dtr, true]);
    }
  },
  EVERYWHERE,
);

portTest(
  "one write that a device never takes does not hold up a stop",
  function* (system) {
    const port = new Uart(system, "/dev/ttyS0", { driver: "cdc_acm" });
    const line = yield* lines.open("serial:/dev/ttyS0?carrier=ignore&rate=115200");
    yield* line.setDtr(true);
    port.setCts(false);
    (yield* attachProbe(line)).send(pattern(300));
    yield* Effect.sleep("1 second");
    yield* Effect.fork(line.setDtr(false));
    yield* Effect.sleep("2 seconds");
    const { dtr } = port;
    port.setCts(true);
    assert.equal(dtr, false);
  },
  ["FFI", "Node", "Node on Windows"],
);
