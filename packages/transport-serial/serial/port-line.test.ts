import assert from "node:assert/strict";
import { encodeFrame } from "@ddcmp/codec";
import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import { numbered, take } from "../../../test/link/support.ts";
import { SerialLine } from "../mod.ts";
import {
  both,
  connect,
  countersOf,
  detailOf,
  EVERYWHERE,
  lines,
  modelTest,
  openLink,
  portTest,
  startAll,
  trade,
} from "../testing/model-test.ts";
import { attachProbe, pattern, until } from "../testing/probe.ts";
import { C, makeUartPair, Uart } from "../testing/uart.ts";

for (const [driver, options] of [
  ["a UART", {}],
  ["a USB adapter that hides its queue", { driver: "ftdi_sio", fifo: 4096 }],
  ["a driver with a small queue", { room: 64, fifo: 1 }],
  ["a driver that cannot tell its queue", { lacks: [C.TIOCOUTQ, C.TIOCGICOUNT] }],
]) {
  portTest(`full messages at 300 bit/s cause no REP on ${driver}`, function* (system) {
    const [port] = makeUartPair(system, options);
    const [near, far] = yield* connect(...both("rate=300"));
    yield* near.sendAll(numbered(2, 0, 984));
    assert.deepEqual(yield* take(far, 2), numbered(2, 0, 984));
    yield* trade(near, far, numbered(2, 2, 984));
    for (const link of [near, far]) {
      const { repsSent, retransmissions } = yield* countersOf(link);
      assert.deepEqual([repsSent, retransmissions], [0, 0]);
    }
    assert.ok(port.longestQueue <= 994 + 2, `${port.longestQueue} bytes were queued`);
  });
}

portTest("the wire is kept full, with one frame in the queue", function* (system) {
  const [port] = makeUartPair(system);
  const [near] = yield* connect(...both("rate=38400"));
  const began = system.timers.now();
  yield* near.sendAll(numbered(40, 0, 500));
  const ideal = (40 * 510 * 10_000) / 38_400;
  assert.ok(system.timers.now() - began < ideal * 1.01);
  assert.ok(port.longestQueue < 510 + 100, `${port.longestQueue} bytes were queued`);
});

portTest(
  "with RTS/CTS, output waits for CTS, says so, and draws no REP",
  function* (system) {
    const [port] = makeUartPair(system);
    const [near, far] = yield* connect(...both("flow=rtscts"));
    port.setCts(false);
    const sending = yield* Effect.fork(near.sendAll(numbered(5, 0, 300)));
    yield* Effect.sleep("1 minute");
    assert.match((yield* near.status).line.detail, /waiting for CTS/);
    assert.ok(port.longestQueue < 310 + 30);
    port.setCts(true);
    yield* Fiber.join(sending);
    assert.deepEqual(yield* take(far, 5), numbered(5, 0, 300));
    assert.equal((yield* countersOf(near)).repsSent, 0);
  },
  EVERYWHERE,
);

portTest(
  "a port whose output is held up closes without waiting for it",
  function* (system, backEnd) {
    const [port] = makeUartPair(system);
    const before = port.termios;
    yield* Effect.scoped(
      Effect.gen(function* () {
        const [near] = yield* connect(...both("flow=rtscts"));
        port.setCts(false);
        yield* Effect.fork(near.send(pattern(900)));
        yield* Effect.sleep("5 seconds");
      }),
    );
    assert.ok(system.timers.now() < 8000);
    assert.deepEqual([port.dtr, port.isExclusive], [false, false]);
    if (backEnd === "FFI") assert.deepEqual(port.termios, before);
  },
  EVERYWHERE,
);

portTest(
  "DTR follows the link, and drops only after the last ACK has left",
  function* (system) {
    const [, port] = makeUartPair(system, { driver: "ftdi_sio", fifo: 4096 });
    const [near, far] = yield* Effect.forEach(both("rate=300"), (address) => openLink(address));
    assert.equal(port.dtr, false);
    yield* startAll([near, far]);
    assert.equal(port.dtr, true);
    const sending = yield* Effect.fork(near.send(pattern(10)));
    yield* far.receive;
    yield* far.stop();
    assert.deepEqual([port.dtr, port.output.length], [false, 0]);
    yield* Fiber.join(sending);
  },
  EVERYWHERE,
);

portTest("a three-wire cable gives no carrier and a hint, and works with carrier=ignore", function* (system) {
  for (const port of makeUartPair(system)) port.dcd = false;
  yield* Effect.scoped(
    Effect.gen(function* () {
      const link = yield* openLink("serial:/dev/ttyS0");
      yield* Effect.fork(link.start);
      yield* Effect.sleep("10 seconds");
      assert.match((yield* link.status).diagnosis.message, /DCD is off.*carrier=ignore/);
    }),
  );
  const [near, far] = yield* connect(...both("carrier=ignore"));
  yield* trade(near, far, numbered(3));
});

portTest("a port without modem lines works", function* (system) {
  makeUartPair(system, { lacks: [C.TIOCMGET, C.TIOCMBIS, C.TIOCMBIC, C.TIOCGICOUNT] });
  const [near, far] = yield* connect(...both(""));
  yield* trade(near, far, numbered(3));
  assert.match((yield* near.status).line.detail, /no modem lines/);
});

modelTest("an overrun that the driver counts draws NAK 9, and older ones do not", function* (system) {
  const [, port] = makeUartPair(system);
  const [near, far] = yield* connect(...both(""));
  yield* trade(near, far, numbered(2, 0, 100));
  assert.equal((yield* countersOf(far)).naksSent.overrun, 0);
  const sending = yield* Effect.fork(near.sendAll(numbered(5, 0, 100)));
  yield* Effect.sleep("150 millis");
  port.bytesToLose = 3;
  yield* Fiber.join(sending);
  assert.deepEqual(yield* take(far, 5), numbered(5, 0, 100));
  assert.equal((yield* countersOf(near)).naksReceived.overrun, 1);
});

portTest(
  "no message is lost or doubled when the adapter is unplugged again and again",
  function* (system) {
    const [port] = makeUartPair(system, { driver: "ftdi_sio", room: 128 });
    const [near, far] = yield* connect(...both("rate=19200"));
    const trading = yield* Effect.fork(trade(near, far, numbered(60, 0, 200)));
    for (let round = 0; round < 8; round++) {
      yield* Effect.sleep(300 + 37 * round);
      port.unplug();
      yield* Effect.sleep("2500 millis");
      const { line } = yield* near.status;
      assert.match(
        `${line.carrier} ${line.detail}`,
        /^false \/dev\/ttyS0: waiting for it to return.*no such device/,
      );
      assert.equal(system.openFiles(), 1);
      port.plugIn();
      yield* until(() => port.dtr);
      assert.equal(port.rate, 19_200);
    }
    yield* Fiber.join(trading);
  },
  EVERYWHERE,
);

portTest("the wrong rate is diagnosed", function* (system) {
  makeUartPair(system);
  const links = yield* Effect.all([openLink("serial:/dev/ttyS0"), openLink("serial:/dev/ttyS1?rate=1200")]);
  yield* Effect.fork(startAll(links));
  yield* Effect.sleep("10 seconds");
  assert.match((yield* links[0].status).diagnosis.message, /rate is likely wrong \(ours is 9600/);
});

portTest("an idle link makes four system calls a second, or none if it ignores DCD", function* (system) {
  makeUartPair(system);
  yield* connect("serial:/dev/ttyS0", "serial:/dev/ttyS1?carrier=ignore");
  yield* Effect.sleep("1 second");
  const before = system.calls;
  yield* Effect.sleep("1 minute");
  assert.equal(system.calls - before, 4 * 60);
});

portTest("leading SYNs and trailing fill go out around each frame", function* (system) {
  const port = new Uart(system, "/dev/ttyS0");
  const probe = yield* attachProbe(yield* lines.open("serial:/dev/ttyS0?syn=2&fill=3&carrier=ignore"));
  const frame = encodeFrame({ _tag: "STRT" });
  probe.send(frame, frame);
  yield* Effect.sleep("1 second");
  const padded = [0x96, 0x96, ...frame, 0xff, 0xff, 0xff];
  assert.deepEqual(port.transmitted, [...padded, ...padded]);
});

portTest(
  "a port that cannot be had fails at once, with its name and the remedy",
  function* (system, backEnd) {
    new Uart(system, "/dev/forbidden", { openError: C.EACCES });
    new Uart(system, "/dev/busy", { openError: C.EBUSY });
    new Uart(system, "/dev/unfitted", { openError: C.EIO });
    new Uart(system, "/dev/slow", { driver: "cp210x" });
    // The kernel lets root open a port that another program holds.
    const held = Object.assign(new Uart(system, "/dev/held"), { isExclusive: true });
    for (const [name, reason, remedy] of [
      ["missing", "unavailable", "plugged in; `ddcmp ports`"],
      ["forbidden", "unavailable", "permission denied.*dialout"],
      ["busy", "in-use", "fuser -v /dev/busy"],
      ["held", "in-use", "fuser -v /dev/held"],
      ["unfitted", "unavailable", "no hardware"],
      ["slow", "unsupported", "cannot run at 2000000 bit/s \\(its driver chose 1000000"],
    ]) {
      // Node cannot ask about another program's TIOCEXCL.
      if (name === "held" && backEnd !== "FFI") continue;
      const error = yield* Effect.flip(SerialLine.make({ path: `/dev/${name}`, rate: 2_000_000 }));
      assert.equal(error.reason, reason);
      assert.match(error.message, new RegExp(`^Cannot open /dev/${name}: .*${remedy}`));
    }
    assert.deepEqual([Math.round(system.timers.now()), system.openFiles(), held.isExclusive], [0, 0, true]);
  },
);

portTest("a rate that the driver cannot make is refused, and the old one stays", function* (system) {
  const port = new Uart(system, "/dev/ttyS0", { driver: "cp210x" });
  const line = yield* SerialLine.make({ path: "/dev/ttyS0", rate: 2400 });
  for (const rate of [2_000_000, 0, 1.5])
    assert.equal((yield* Effect.flip(line.configure({ rate }))).reason, "unsupported");
  assert.deepEqual([port.rate, line.status().rate], [2400, 2400]);
});

modelTest("a bad address names the fault and opens nothing", function* () {
  for (const [address, fault] of [
    ["serial:", /must name a device/],
    ["serial:/dev/ttyS0?baud=9600", /unknown option "baud"; serial takes rate, flow, carrier, syn, fill/],
    ["serial:/dev/ttyS0?flow=xonxoff", /flow must be one of none, rtscts/],
    ["serial:/dev/ttyS0?rate=0", /rate must be a whole number from 50/],
    ["serial:/dev/ttyS0?lead=5ms", /add rts=turn/],
    ["serial:/dev/ttyS0?rts=turn&tail=5", /tail must be a time of up to 2s/],
    ["serial:/dev/ttyS0?rts=turn&lead=3s", /lead must be a time of up to 2s/],
    ["serial:/dev/ttyS0?rts=rs485&flow=rtscts", /cannot wait for CTS/],
    ["framer:", /must name a network interface/],
    ["framer:a-name-that-is-too-long", /must name a network interface/],
    ["framer:eth0?rate=300&clock=internal", /own clock, the rate must be a whole number from 500/],
  ]) {
    const error = yield* Effect.flip(lines.open(address));
    assert.equal(error.reason, "bad-address");
    assert.match(error.message, fault);
  }
});

portTest(
  "a second opener is refused, in the system's own terms",
  function* (system, backEnd) {
    const isWindows = backEnd.endsWith("Windows");
    const port = new Uart(system, isWindows ? "COM12" : "/dev/ttyS0");
    yield* lines.open(isWindows ? "serial:\\\\.\\COM12?rate=2400" : "serial:/dev/ttyS0?rate=2400");
    const { reason, message } = yield* Effect.flip(lines.open(`serial:${port.path}?rate=300`));
    assert.deepEqual([reason, port.rate], ["in-use", 2400]);
    assert.match(message, isWindows ? /holds it$/ : backEnd.endsWith("macOS") ? /lsof/ : /fuser/);
  },
  EVERYWHERE,
);

for (const driver of ["8250", "ftdi_sio", "cdc_acm"]) {
  for (const [rate, size, count] of [
    [115_200, 16, 300],
    [115_200, 984, 12],
    [921_600, 16, 1000],
  ]) {
    if (driver === "8250" && rate > 115_200) continue;
    portTest(`${size}-byte messages at ${rate} bit/s fill 95% of the wire on ${driver}`, function* (system) {
      makeUartPair(system, { driver });
      const [near, far] = yield* connect(...both(`rate=${rate}`));
      const began = system.timers.now();
      yield* Effect.all([near.sendAll(numbered(count, 0, size)), take(far, count)], { concurrency: 2 });
      const share = (count * (size + 10) * 10_000) / rate / (system.timers.now() - began);
      assert.ok(share >= 0.95, `${share}`);
    });
  }
}

modelTest("a cdc-acm device that takes no output is noticed, and nothing is sent twice", function* (system) {
  const [port] = makeUartPair(system, { driver: "cdc_acm" });
  const [near, far] = yield* connect(...both("rate=38400"));
  port.setCts(false);
  const sending = yield* Effect.fork(near.sendAll(numbered(7, 0, 900)));
  yield* Effect.sleep("1 minute");
  assert.match(yield* detailOf(near), /taking no output/);
  port.setCts(true);
  yield* Fiber.join(sending);
  assert.deepEqual(yield* take(far, 7), numbered(7, 0, 900));
  // The first frame is reported sent, since one write in flight looks the same whether it is stuck or nearly done.
  const { repsSent, retransmissions } = yield* countersOf(near);
  assert.ok(repsSent <= 1 && retransmissions === 0);
});
