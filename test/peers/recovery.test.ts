import assert from "node:assert/strict";
import { test } from "node:test";
import { Link, layerLine } from "ddcmp";
import * as Effect from "effect/Effect";
import { startRelay } from "../../tools/processes/relay.ts";
import { patternMessage, skipPyDecnet, skipSimh, startPyDecnet, startSimh, withPeer } from "./support.ts";

const DATA = 0x81;
const flip =
  (at, bit = 1) =>
  (frame) =>
    Uint8Array.from(frame).with(at, frame.at(at) ^ bit);
const drop = () => Buffer.alloc(0);

/** A relay's harm that is given whole frames. Fill passes untouched. */
const byFrame = (harm) => {
  let held = Buffer.alloc(0);
  return (bytes) => {
    held = Buffer.concat([held, bytes]);
    const out = [];
    while (held.length >= 8) {
      const length = held[0] === DATA ? 10 + (held.readUInt16LE(1) & 0x3fff) : held[0] === 0x05 ? 8 : 1;
      if (held.length < length) break;
      out.push(length === 1 ? held.subarray(0, 1) : harm(held.subarray(0, length)));
      held = held.subarray(length);
    }
    return Buffer.concat(out);
  };
};

/** Sends the messages to an echoing peer through the relay, checks what returns, and gives the seconds taken. */
const echoThrough = (start, count, makeHarm) =>
  withPeer(start, "tcp", async (line) => {
    const relay = await startRelay(Number(new URL(line).port), (way) => byFrame(makeHarm(way)));
    const messages = Array.from({ length: count }, (_, index) => patternMessage(index, 64));
    return Effect.gen(function* () {
      const link = yield* Link.make({ earlyRep: true, nudge: "200 millis" });
      yield* link.start;
      if (start === startSimh) yield* link.receive;
      const began = performance.now();
      const back = [];
      // SIMH reads nothing, ACKs included, once every buffer of its guest holds an unacknowledged echo.
      while (back.length < count) {
        const group = messages.slice(back.length, back.length + 7);
        yield* link.sendAll(group);
        back.push(...(yield* Effect.replicateEffect(link.receive, group.length)));
      }
      assert.deepEqual(
        back.map((message) => Uint8Array.from(message)),
        messages,
      );
      return (performance.now() - began) / 1000;
    })
      .pipe(
        Effect.scoped,
        Effect.provide(layerLine(`tcp://127.0.0.1:${relay.port}`)),
        Effect.timeout("50 seconds"),
        Effect.runPromise,
      )
      .finally(relay.close);
  });

const FAULTS = {
  "its last message is damaged": [1, flip(-1), 19],
  "its last message is lost": [1, drop, 19],
  "the first of its last six messages is lost": [1, drop, 14],
  "the count of our last message is damaged": [0, flip(2, 0x20), 19],
};

for (const [name, start, skip] of [
  ["PyDECnet", startPyDecnet, skipPyDecnet],
  ["SIMH", startSimh, skipSimh],
]) {
  for (const [fault, [struckWay, harm, index]] of Object.entries(FAULTS)) {
    test(`${name} recovers when ${fault}`, { skip }, async () => {
      let hits = 0;
      const isTarget = (frame) => frame[0] === DATA && frame.readUInt32LE(8) === index;
      const seconds = await echoThrough(
        start,
        20,
        (way) => (frame) => (way === struckWay && isTarget(frame) && hits++ === 0 ? harm(frame) : frame),
      );
      assert.ok(hits >= 2, "the message was struck and sent again");
      console.log(`${name}, ${fault}: ${seconds.toFixed(2)} s`);
    });
  }

  test(`300 messages come back from ${name} with one frame in 23 struck, both ways`, { skip }, async () => {
    const harms = [drop, flip(-1), flip(3)];
    let hits = 0;
    const seconds = await echoThrough(start, 300, () => {
      let seen = 0;
      return (frame) => (++seen % 23 === 0 ? harms[hits++ % 3](frame) : frame);
    });
    assert.ok(hits >= 26);
    console.log(`${name}, ${hits} frames struck: ${seconds.toFixed(2)} s`);
  });
}
