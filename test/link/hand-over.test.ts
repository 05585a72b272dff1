import assert from "node:assert/strict";
import { test } from "node:test";
import { SimCable } from "@ddcmp/transport-sim";
import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import * as Stream from "effect/Stream";
import { connect, linkOn, numbered, simulate, take } from "./support.ts";

const far = { acknowledge: "delivered" };

for (const earlyRep of [false, true]) {
  for (const receiveBuffers of [3, 1024]) {
    test(`a reader that stalls for an hour trips nothing (earlyRep ${earlyRep}, ${receiveBuffers} buffers)`, () =>
      simulate(function* () {
        const ends = yield* connect({ near: { earlyRep }, far: { ...far, receiveBuffers } });
        const alarms = [];
        for (const link of [ends.near, ends.far]) {
          const alarming = Stream.filter(
            link.events,
            ({ _tag }) => _tag === "Threshold" || _tag === "Halted",
          );
          yield* Effect.forkScoped(
            Stream.runForEach(alarming, (event) => Effect.sync(() => alarms.push(event))),
          );
        }
        const messages = numbered(300);
        const sending = yield* Effect.fork(ends.near.sendAll(messages));
        const got = yield* take(ends.far, 2);
        yield* Effect.sleep("1 hour");
        assert.equal((yield* ends.near.status).queued, 300);
        yield* ends.far.confirm(2);
        while (got.length < 300) {
          got.push(yield* ends.far.receive);
          yield* ends.far.confirm(1);
        }
        yield* Fiber.join(sending);
        assert.deepEqual(got, messages);
        assert.deepEqual(alarms, []);
      }));
  }
}

test("a stop straight after a confirmation lets its ACK out", () =>
  simulate(function* () {
    const ends = yield* connect({ far });
    const sending = yield* Effect.fork(Effect.flip(ends.near.sendAll(numbered(5))));
    yield* take(ends.far, 4);
    yield* ends.far.confirm(3);
    yield* ends.far.stop();
    yield* Effect.sleep(100);
    yield* ends.near.stop();
    assert.equal((yield* Fiber.join(sending)).acknowledged, 3);
  }));

test("messages of an earlier run, taken or not, acknowledge nothing of the next", () =>
  simulate(function* () {
    const ends = yield* connect({ far: { ...far, autoRestart: true } });
    yield* Effect.fork(Effect.ignore(ends.near.sendAll(numbered(3))));
    yield* take(ends.far, 2);
    yield* Effect.sleep(100);
    yield* ends.near.stop();
    yield* ends.near.start;
    const sending = yield* Effect.fork(ends.near.sendAll(numbered(1, 3)));
    yield* take(ends.far, 2);
    yield* ends.far.confirm(3);
    yield* Effect.sleep("1 minute");
    assert.equal((yield* ends.near.status).queued, 1);
    yield* ends.far.confirm(1);
    yield* Fiber.join(sending);
  }));

test("only messages that were taken can be confirmed, and the mode's name is checked", () =>
  simulate(function* () {
    const ends = yield* connect({ far });
    yield* Effect.fork(Effect.ignore(ends.near.sendAll(numbered(3))));
    yield* Effect.sleep(100);
    yield* ends.far.receive;
    for (const count of [2, -1, 0.5, NaN])
      assert.match((yield* Effect.flip(ends.far.confirm(count))).message, /not yet confirmed is 1$/);
    const refusal = yield* Effect.flip(linkOn((yield* SimCable.make({})).a, { acknowledge: "sent" }));
    assert.match(refusal.message, /"received" or "delivered", not "sent"/);
  }));
