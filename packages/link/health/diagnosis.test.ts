import assert from "node:assert/strict";
import { test } from "node:test";
import { encodeFrame } from "@ddcmp/codec";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { connect, linkOn, SimCable, simulate } from "../../../test/link/support.ts";

/** Puts a far end on the cable that answers each frame with what `answer` gives. */
const answering = (line, answer) => {
  const queue = [];
  const ignore = () => {};
  const receive = (bytes) => queue.push(answer(bytes)) && line.wake();
  const client = { receive, pull: () => queue.shift(), sent: ignore, carrier: ignore, fault: ignore };
  return Effect.zipRight(line.attach(client), line.setDtr(true));
};
const text = (string) => Uint8Array.from(string, (character) => character.charCodeAt(0));
const caretEcho = (bytes) =>
  text(
    [...bytes]
      .map((byte) => (byte < 32 ? `^${String.fromCharCode(byte + 64)}` : String.fromCharCode(byte)))
      .join(""),
  );

for (const [cause, words, prepare] of [
  ["no-carrier", /no carrier/, (cable) => cable.setCarrier(false)],
  ["silence", /nothing has been heard/, () => Effect.void],
  [
    "garbage",
    /rate is likely wrong \(ours is 9600/,
    (cable) => answering(cable.b, () => Uint8Array.of(0xf8, 0x80, 0x1e)),
  ],
  [
    "garbage",
    /"login: ".* not speaking DDCMP/,
    (cable) =>
      Effect.suspend(() => {
        const once = [text("login: ")];
        return answering(cable.b, () => once.pop());
      }),
  ],
  ["echo", /echoes like a terminal/, (cable) => answering(cable.b, caretEcho)],
  [
    "peer-in-maintenance",
    /maintenance/,
    (cable) => answering(cable.b, () => encodeFrame({ _tag: "MAINT", data: text("x") })),
  ],
  ["no-stack", /never a STACK/, (cable) => answering(cable.b, () => encodeFrame({ _tag: "STRT" }))],
  [
    "no-stack",
    /first message, which is still arriving/,
    (cable) => {
      const answers = [
        encodeFrame({ _tag: "STRT" }),
        encodeFrame({ _tag: "DATA", num: 1, resp: 0, data: new Uint8Array(16_000) }),
      ];
      return answering(cable.b, () => answers.shift());
    },
  ],
  [
    "peer-deaf",
    /ignores our STRT/,
    (cable) => answering(cable.b, () => encodeFrame({ _tag: "REP", num: 3 })),
  ],
]) {
  test(`a link that does not come up says why: ${words.source}`, () =>
    simulate(function* () {
      const cable = yield* SimCable.make({ rate: 9600 });
      yield* prepare(cable);
      const link = yield* linkOn(cable.a, { autoRestart: true });
      yield* Effect.fork(link.start);
      const { diagnosis } = yield* Effect.delay(link.status, "10 seconds");
      assert.equal(diagnosis.cause, cause);
      assert.match(diagnosis.message, words);
    }));
}

const eventsAfterOneMessage = (link) =>
  Effect.gen(function* () {
    yield* link.send(text("hello"));
    yield* Effect.sleep("1 second");
    const events = yield* Stream.runCollect(Stream.interruptAfter(link.events, "1 second"));
    return [...events].map(({ _tag }) => _tag);
  });

test("a looped line comes up, and is reported; an echoing peer is not", () =>
  simulate(function* () {
    const cable = yield* SimCable.make({ rate: 9600 });
    yield* answering(cable.b, (bytes) => bytes);
    const looped = yield* linkOn(cable.a);
    yield* looped.start;
    assert.deepEqual(yield* eventsAfterOneMessage(looped), ["Started", "LoopSuspected"]);
    const { near, far } = yield* connect();
    yield* Effect.fork(far.sendStream(far.messages));
    assert.deepEqual(yield* eventsAfterOneMessage(near), ["Started"]);
  }));
