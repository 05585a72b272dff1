import assert from "node:assert/strict";
import { encodeFrame } from "@ddcmp/codec";
import * as Effect from "effect/Effect";
import { numbered } from "../../../test/link/support.ts";
import { SerialLine } from "../mod.ts";
import { viewOf } from "../system/abi.ts";
import { connect, countersOf, EVERYWHERE, lines, modelTest, portTest, trade } from "../testing/model-test.ts";
import { attachProbe, pattern } from "../testing/probe.ts";
import { C, makeUartPair, Uart } from "../testing/uart.ts";

const keyed = (system, query, options) =>
  Effect.gen(function* () {
    const port = new Uart(system, "/dev/ttyS0", options);
    const line = yield* lines.open(`serial:/dev/ttyS0?${query}`);
    const probe = yield* attachProbe(line);
    yield* line.setDtr(true);
    assert.equal(port.rts, false);
    port.events = [];
    /** What has happened since the last call, in whole milliseconds from the first thing. */
    const story = Effect.map(Effect.sleep("3 seconds"), () => {
      const events = port.events.splice(0);
      return events.map(([time, what]) => `${Math.round(time - events[0][0])} ${what}`);
    });
    return { port, line, probe, story };
  });

for (const driver of ["8250", "ftdi_sio", "cdc_acm"]) {
  portTest(
    `RTS is on from the lead before the first bit to the tail after the last, on ${driver}`,
    function* (system) {
      const { probe, story } = yield* keyed(system, "rts=turn&lead=10ms&tail=5ms", { driver });
      for (const _ of [1, 2]) {
        probe.send(pattern(480), pattern(480));
        assert.deepEqual(yield* story, ["0 RTS on", "10 first bit", "1010 last bit", "1015 RTS off"]);
      }
    },
    driver === "8250" ? EVERYWHERE : undefined,
  );
}

portTest("RTS stays on for the whole of a turn, and into a turn that follows at once", function* (system) {
  const { line, probe, story } = yield* keyed(system, "rts=turn&lead=10ms&tail=50ms");
  for (const _ of [1, 2]) {
    line.beginTurn();
    probe.send(pattern(48));
    yield* Effect.sleep("200 millis");
    line.endTurn();
    yield* Effect.sleep("20 millis");
  }
  assert.deepEqual(yield* story, [
    "0 RTS on",
    "10 first bit",
    "60 last bit",
    "220 first bit",
    "270 last bit",
    "470 RTS off",
  ]);
});

portTest("with flow=rtscts, a turn waits for the modem's CTS", function* (system) {
  const { port, probe, story } = yield* keyed(system, "rts=turn&flow=rtscts");
  port.setCts(false);
  probe.send(pattern(48));
  assert.deepEqual([yield* story, port.usesCts], [["0 RTS on"], false]);
  port.setCts(true);
  assert.deepEqual(yield* story, ["0 first bit", "50 last bit", "50 RTS off"]);
});

portTest("RTS is left off by a close in mid-turn, and a turn follows one that lost CTS", function* (system) {
  const port = yield* Effect.scoped(
    Effect.gen(function* () {
      const { port, probe, story } = yield* keyed(system, "rts=turn&flow=rtscts&tail=1s");
      probe.send(pattern(48));
      yield* Effect.sleep("100 millis");
      port.setCts(false);
      yield* story;
      port.setCts(true);
      probe.send(pattern(9000));
      assert.deepEqual(yield* story, ["0 RTS on", "0 first bit"]);
      return port;
    }),
  );
  assert.equal(port.rts, false);
});

modelTest("the kernel's RS-485 mode gets the delays, and is put back", function* (system) {
  const port = new Uart(system, "/dev/ttyS0", { hasRs485: true });
  const mode = () => [0, 4, 8].map((at) => viewOf(port.rs485).getUint32(at, true));
  const open = (options) => SerialLine.make({ path: port.path, rts: "rs485", ...options });
  assert.deepEqual(yield* Effect.scoped(Effect.map(open({ lead: "2 millis", tail: 0.5 }), mode)), [3, 2, 1]);
  assert.match((yield* Effect.flip(open({ lead: "1 second" }))).message, /gives only lead=100ms/);
  assert.deepEqual(mode(), [0, 0, 0]);
});

portTest("a port that cannot key RTS as asked is refused", function* (system, backEnd) {
  new Uart(system, "/dev/ttyS0", { lacks: [C.TIOCMGET] });
  const refusal = (rts) =>
    Effect.map(Effect.flip(SerialLine.make({ path: "/dev/ttyS0", rts })), ({ message }) => message);
  assert.match(yield* refusal("turn"), /its RTS cannot be set/);
  assert.match(yield* refusal("rs485"), backEnd === "FFI" ? /has no RS-485 mode/ : /needs Bun or Deno/);
});

portTest(
  "a half-duplex link on a bus that echoes has one transmitter on at a time, and no errors",
  function* (system) {
    const ports = makeUartPair(system, { driver: "ftdi_sio" });
    for (const port of ports) port.hearsItself = true;
    const query = "rate=38400&duplex=half&rts=turn&lead=2ms&echo=ignore";
    const links = yield* connect(`serial:/dev/ttyS0?${query}`, `serial:/dev/ttyS1?${query}&role=secondary`);
    const began = system.timers.now();
    yield* trade(...links, numbered(20, 0, 100));
    const [near, far] = ports.map(({ events }) => events.filter(([time]) => time > began));
    const isOnAt = (events, at) =>
      events.findLast(([time, what]) => time <= at && what.startsWith("RTS"))?.[1] === "RTS on";
    for (const [own, other] of [
      [near, far],
      [far, near],
    ])
      for (const [time] of own.slice(2).filter(([, what]) => what.endsWith("bit")))
        assert.deepEqual([isOnAt(own, time), isOnAt(other, time)], [true, false]);
    for (const link of links) assert.equal((yield* countersOf(link)).retransmissions, 0);
  },
);

modelTest("our own frames never come back, whatever noise does to the echo", function* (system) {
  const port = new Uart(system, "/dev/ttyS0");
  const probe = yield* attachProbe(yield* lines.open("serial:/dev/ttyS0?echo=ignore&carrier=ignore"));
  const data = encodeFrame({ _tag: "DATA", num: 1, resp: 1, data: pattern(20) });
  const ack = encodeFrame({ _tag: "ACK", resp: 1 });
  const noise = pattern(40, 100);
  for (const [heard, passed] of [
    [[data, ack], []],
    // The peer's own ACK can be the same, byte for byte.
    [[data, ack, ack], [ack]],
    [
      [noise, data, noise, ack],
      [noise, noise],
    ],
    [[data.with(12, 0), ack], []],
    [[data.with(1, 0), ack], [data.with(1, 0)]],
  ]) {
    probe.send(data, ack);
    yield* Effect.sleep("5 seconds");
    for (const byte of heard.flatMap((bytes) => [...bytes])) {
      port.takeIn(byte);
      system.changed();
      yield* Effect.sleep("1 millis");
    }
    assert.deepEqual(
      probe.chunks.splice(0).flatMap((bytes) => [...bytes]),
      passed.flatMap((bytes) => [...bytes]),
    );
  }
});
