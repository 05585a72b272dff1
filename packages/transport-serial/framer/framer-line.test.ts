import assert from "node:assert/strict";
import { encodeFrame } from "@ddcmp/codec";
import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import { numbered, take } from "../../../test/link/support.ts";
import { FramerLine } from "../mod.ts";
import { makeFramerPair } from "../testing/fake-network.ts";
import {
  connect,
  connectWith,
  countersOf,
  detailOf,
  lines,
  modelTest,
  openLink,
} from "../testing/model-test.ts";
import { attachProbe, pattern } from "../testing/probe.ts";

const PAIR = ["framer:eth0?clock=internal&rate=56000", "framer:eth1"];

/** Changes the next data frame that a framer sends. */
const damageNext = (framer, damage) => {
  framer.onWire = (frame) => {
    if (frame[0] !== 0x81) return frame;
    framer.onWire = (later) => later;
    return damage(frame);
  };
};

modelTest("messages of the largest size cross both ways at the line's rate", function* (system) {
  const framers = makeFramerPair(system);
  const links = yield* connect(...PAIR);
  const messages = numbered(30, 0, 1486);
  const began = system.timers.now();
  yield* Effect.forEach(links, (link) => link.sendAll(messages), { concurrency: 2 });
  assert.ok(system.timers.now() - began < ((30 * (1486 + 19) * 8000) / 56_000) * 1.02);
  for (const link of links) {
    assert.deepEqual(yield* take(link, 30), messages);
    assert.equal((yield* link.status).line.rate, 56_000);
  }
  for (const { dropped, refusals } of framers) assert.deepEqual([dropped, refusals], [0, []]);
  assert.match((yield* Effect.flip(links[0].send(pattern(1487)))).message, /1 to 1486 bytes/);
});

for (const [size, count, drift] of [
  [4, 300, 1],
  [68, 300, 1],
  [1486, 40, 1],
  [20, 1000, 0.999],
]) {
  modelTest(
    `window 32 of ${size}-byte messages at 1 Mbit/s never overfills the framer's 8 buffers`,
    function* (system) {
      const framers = makeFramerPair(system);
      framers[0].drift = drift;
      const [near, far] = yield* connectWith(
        { window: 32 },
        [0, 1].map((n) => `framer:eth${n}?port=coax&rate=1000000`),
      );
      const messages = numbered(count, 0, size);
      const began = system.timers.now();
      const [, arrived] = yield* Effect.all([near.sendAll(messages), take(far, count)], { concurrency: 2 });
      assert.deepEqual(arrived, messages);
      assert.deepEqual(
        framers.map(({ dropped }) => dropped),
        [0, 0],
      );
      const [took, ideal] = [system.timers.now() - began, (count * (size + 19) * 8) / 1000];
      assert.ok(took < ideal * 1.05 + 5, `${took} ms for ${ideal}`);
    },
  );
}

modelTest("on a modem's clock far slower than the address says, no REP is sent", function* (system) {
  for (const framer of makeFramerPair(system)) framer.modemRate = 1200;
  const [near] = yield* connect("framer:eth0?rate=56000", "framer:eth1");
  yield* near.sendAll(numbered(3, 0, 1486));
  assert.equal((yield* countersOf(near)).repsSent, 0);
});

for (const [query, flags, speed] of [
  ["", 0, 9600],
  ["clock=internal&rate=64000", 2, 64_000],
  ["port=coax&rate=1000000", 1, 1_000_000],
  ["port=coax&rate=56000&dmc", 33, 56_000],
  ["loopback", 6, 9600],
]) {
  modelTest(
    `framer:eth0?${query} starts a framer that was left running with flags ${flags}`,
    function* (system) {
      const [framer] = makeFramerPair(system);
      framer.start(2, 500);
      yield* Effect.scoped(
        Effect.gen(function* () {
          yield* (yield* lines.open(`framer:eth0?${query}`)).setDtr(true);
          yield* Effect.sleep("2 seconds");
          assert.deepEqual([framer.isOn, framer.mflags, framer.status.speed], [true, flags, speed]);
        }),
      );
      assert.deepEqual([framer.isOn, framer.refusals], [false, []]);
    },
  );
}

const TOO_LONG = [...encodeFrame({ _tag: "DATA", num: 2, resp: 0, data: pattern(1487) })];

for (const [fault, reason, damage] of [
  ["a header CRC error", "headerCrc", (frame) => frame.with(4, 99)],
  ["a data CRC error", "dataCrc", (frame) => frame.with(10, 99)],
  ["a frame that is too long", "tooLong", () => TOO_LONG],
  // What it hands over is the new header on the buffer's old data, whose CRC is good.
  [
    "a loss of clock in mid-frame",
    "headerCrc",
    (frame, far, old) => far.deliver(4, [...frame.slice(0, 8), ...old.slice(8)]),
  ],
  ["a frame that found no buffer", "overrun", (_, far) => void far.status.nobuf_err++],
]) {
  modelTest(`${fault} draws its NAK, and the message still arrives`, function* (system) {
    const [nearFramer, farFramer] = makeFramerPair(system);
    const [near, far] = yield* connect(...PAIR);
    const messages = numbered(2, 0, 40);
    yield* near.send(messages[0]);
    damageNext(nearFramer, (frame) => damage(frame, farFramer, nearFramer.transmitted.at(-2)));
    yield* near.send(messages[1]);
    assert.deepEqual(yield* take(far, 2), messages);
    const { naksReceived, repsSent } = yield* countersOf(near);
    assert.deepEqual(
      [Object.entries(naksReceived).filter(([, count]) => count > 0), repsSent],
      [[[reason, 1]], 0],
    );
  });
}

modelTest("in DMC11 mode, control frames carry both flags and data frames neither", function* (system) {
  const [framer] = makeFramerPair(system);
  const [near, far] = yield* connect("framer:eth0?port=coax&dmc", "framer:eth1?port=coax");
  yield* Effect.all([near.send(pattern(300)), Effect.delay(far.send(pattern(3)), "1 second")]);
  assert.deepEqual(yield* far.receive, pattern(300));
  const kinds = framer.transmitted.map(
    ([start, type, flags]) => `${start === 5 ? type : "data"} ${flags >> 6}`,
  );
  assert.deepEqual(
    kinds.filter((kind) => !kind.endsWith(" 3")),
    ["data 0"],
  );
  assert.ok(kinds.includes("1 3"));
});

modelTest("a frame that is damaged on purpose goes out damaged", function* (system) {
  const [framer] = makeFramerPair(system);
  const line = yield* FramerLine.make({ interface: "eth0", clock: "internal" });
  const probe = yield* attachProbe(line);
  yield* line.setDtr(true);
  const damaged = encodeFrame({ _tag: "DATA", num: 1, resp: 0, data: pattern(1486) }).with(20, 0);
  probe.send(damaged);
  yield* Effect.sleep("3 seconds");
  assert.deepEqual(framer.transmitted[0].slice(0, 1400), [...damaged.subarray(0, 1400)]);
});

modelTest("a link runs on the framer's own loopback", function* (system) {
  makeFramerPair(system);
  const [link] = yield* connect("framer:eth0?loopback");
  yield* link.send(pattern(256));
  assert.deepEqual(yield* link.receive, pattern(256));
});

modelTest("it says when there is no clock, and when the framer does not answer", function* (system) {
  const [framer] = makeFramerPair(system);
  const link = yield* openLink("framer:eth0");
  yield* Effect.fork(link.start);
  yield* Effect.sleep("1 second");
  assert.match(yield* detailOf(link), /no clock from the modem.*clock=internal/);
  framer.modemRate = 9600;
  yield* Effect.sleep("1 second");
  assert.match(yield* detailOf(link), /the clock is good/);
  framer.isHung = true;
  yield* Effect.sleep("3 seconds");
  assert.match(yield* detailOf(link), /does not answer/);
});

for (const [event, upset] of [
  ["resets itself", () => Effect.void],
  [
    "is unplugged",
    (framer, system) =>
      Effect.gen(function* () {
        framer.isPlugged = false;
        system.changed();
        yield* Effect.sleep("5 seconds");
        framer.isPlugged = true;
      }),
  ],
]) {
  modelTest(`a framer that ${event} is started again, and nothing is lost`, function* (system) {
    const [framer] = makeFramerPair(system);
    const [near, far] = yield* connect(...PAIR);
    const sending = yield* Effect.fork(near.sendAll(numbered(40, 0, 500)));
    yield* Effect.sleep("1 second");
    Object.assign(framer, { isOn: false, ring: [] });
    yield* upset(framer, system);
    yield* Fiber.join(sending);
    assert.deepEqual(yield* take(far, 40), numbered(40, 0, 500));
  });
}

modelTest("a framer that cannot be had fails at once, with its name and the remedy", function* (system) {
  const [framer, other] = makeFramerPair(system);
  const refusal = (name) => Effect.map(Effect.flip(lines.open(`framer:${name}`)), ({ message }) => message);
  assert.match(yield* refusal("eth9"), /^Cannot open eth9: there is no such interface/);
  other.host = [2, 0, 0, 0, 0, 1];
  assert.match(yield* refusal("eth1"), /^Cannot open eth1: it is not a framer/);
  framer.isUp = false;
  assert.match(yield* refusal("eth0"), /ip link set eth0 up/);
  framer.isUp = true;
  system.lacksPrivilege = true;
  assert.match(yield* refusal("eth0"), /CAP_NET_RAW/);
  system.lacksPrivilege = false;
  yield* lines.open("framer:eth0");
  assert.match(yield* refusal("eth0"), /another ddcmp line holds it/);
});
