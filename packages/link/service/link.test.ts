import assert from "node:assert/strict";
import { test } from "node:test";
import * as Clock from "effect/Clock";
import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import * as Stream from "effect/Stream";
import { connect, linkOn, numbered, SimCable, simulate, take } from "../../../test/link/support.ts";

const collect = (stream) => Effect.map(Stream.runCollect(stream), (chunk) => [...chunk]);

for (const window of [1, 7, 255]) {
  test(`a noisy line carries all once and in order both ways at window ${window}`, () =>
    simulate(function* () {
      const cable = { rate: 56_000, delay: "20 millis", ber: 1e-4, loss: 0.02, byteLoss: 1e-4, seed: window };
      const { near, far } = yield* connect({ cable, near: { window }, far: { window, earlyRep: true } });
      const [there, back] = [numbered(600, 0, 100), numbered(600, 1000, 60)];
      yield* Effect.all([near.sendAll(there), far.sendStream(Stream.fromIterable(back))], { concurrency: 2 });
      assert.deepEqual([yield* far.receiveAll, yield* near.receiveAll], [there, back]);
      assert.ok((yield* near.status).counters.retransmissions > 0);
    }));
}

test("send completes on the peer's acknowledgement, a round trip later", () =>
  simulate(function* () {
    const { near } = yield* connect({ cable: { delay: "250 millis" } });
    const began = yield* Clock.currentTimeMillis;
    yield* near.send(Uint8Array.of(1));
    assert.equal((yield* Clock.currentTimeMillis) - began, 500);
  }));

test("concurrent sends keep their order, beyond the length of the send queue", () =>
  simulate(function* () {
    const { near, far } = yield* connect({ far: { receiveBuffers: 5000 } });
    const messages = numbered(2000);
    const calls = [near.sendAll(messages.slice(0, 900)), ...messages.slice(900).map(near.send)];
    yield* Effect.all(calls, { concurrency: "unbounded" });
    assert.deepEqual(yield* far.receiveAll, messages);
  }));

test("a slow reader causes NAK 8, holds back the sender and loses nothing", () =>
  simulate(function* () {
    const { near, far } = yield* connect({ far: { receiveBuffers: 7 } });
    const messages = numbered(1000);
    const sending = yield* Effect.fork(near.sendAll(messages));
    yield* Effect.sleep("1 hour");
    const { unread, counters } = yield* far.status;
    assert.equal(unread, 7);
    assert.ok(
      counters.naksSent.noBuffer >= 1 && counters.naksSent.noBuffer <= 1200,
      "at most one a reply timer",
    );
    assert.deepEqual(yield* Effect.replicateEffect(Effect.delay(far.receive, "5 millis"), 1000), messages);
    yield* Fiber.join(sending);
  }));

test("receiveLimit acknowledges no more than the reader will take", () =>
  simulate(function* () {
    const { near, far } = yield* connect({ far: { receiveLimit: 3 } });
    const sending = yield* Effect.fork(Effect.flip(near.sendAll(numbered(10))));
    assert.deepEqual(yield* take(far, 3), numbered(3));
    yield* Effect.delay(near.stop(), "1 minute");
    assert.equal((yield* Fiber.join(sending)).acknowledged, 3);
  }));

test("a halt tells each sender exactly which of its messages are unconfirmed", () =>
  simulate(function* () {
    const { cable, near, far } = yield* connect({ far: { receiveLimit: 2 } });
    const [first, second] = [numbered(5), numbered(900, 5)];
    const calls = yield* Effect.forkAll([
      Effect.flip(near.sendAll(first)),
      Effect.flip(near.sendAll(second)),
    ]);
    yield* Effect.sleep("1 second");
    yield* Effect.zipRight(far.stop(), Effect.fork(far.start));
    const outcomes = (yield* Fiber.join(calls)).map(({ reason, acknowledged, unconfirmed, transmitted }) => [
      reason,
      acknowledged,
      unconfirmed,
      transmitted,
    ]);
    assert.deepEqual(outcomes, [
      ["peer-restarted", 2, first.slice(2), 3],
      ["peer-restarted", 0, second, 2],
    ]);
    assert.equal((yield* near.status).state, "halted");
    assert.equal(cable.a.status().carrier, true);
  }));

test("a send on a halted link hands its messages back", () =>
  simulate(function* () {
    const link = yield* linkOn((yield* SimCable.make()).a);
    const error = yield* Effect.flip(link.sendAll(numbered(2)));
    assert.deepEqual(
      [error._tag, error.unconfirmed, error.transmitted],
      ["UnconfirmedError", numbered(2), 0],
    );
  }));

test("autoRestart brings the link back, fails what was unconfirmed and resends none of it", () =>
  simulate(function* () {
    const { near, far } = yield* connect({ near: { autoRestart: true } });
    yield* far.stop();
    const endless = Stream.concat(Stream.fromIterable(numbered(3)), Stream.never);
    const sending = yield* Effect.fork(Effect.flip(near.sendStream(endless)));
    yield* Effect.delay(far.start, "1 second");
    assert.deepEqual((yield* Fiber.join(sending)).unconfirmed, numbered(3));
    yield* near.sendAll(numbered(1, 99));
    assert.deepEqual(yield* far.receiveAll, numbered(1, 99));
    const events = yield* collect(Stream.take(near.events, 3));
    assert.deepEqual(
      events.map(({ _tag }) => _tag),
      ["Started", "Halted", "Started"],
    );
  }));

test("a stream that fails has its earlier messages acknowledged first", () =>
  simulate(function* () {
    const { near, far } = yield* connect();
    const failing = Stream.concat(Stream.fromIterable(numbered(20)), Stream.fail("broken"));
    assert.equal(yield* Effect.flip(near.sendStream(failing)), "broken");
    assert.deepEqual([(yield* near.status).queued, yield* far.receiveAll], [0, numbered(20)]);
  }));

test("an interrupted send does not hold up or miscount the next", () =>
  simulate(function* () {
    const { cable, near, far } = yield* connect({ far: { receiveBuffers: 5000 } });
    yield* cable.setCarrier(false);
    yield* Effect.ignore(Effect.timeout(near.sendAll(numbered(2000)), "1 second"));
    yield* cable.setCarrier(true);
    yield* near.sendAll(numbered(2, 5000));
    assert.deepEqual(yield* far.receiveAll, [...numbered(512), ...numbered(2, 5000)]);
  }));

test("messages not taken from the stream stay in the link, even after it stops", () =>
  simulate(function* () {
    const { near, far } = yield* connect();
    yield* near.sendAll(numbered(5));
    assert.deepEqual(yield* collect(Stream.take(far.messages, 2)), numbered(2));
    yield* far.stop();
    assert.deepEqual(yield* collect(far.messages), numbered(5).slice(2));
    assert.equal((yield* Effect.flip(far.receive))._tag, "LinkHaltedError");
  }));

test("the stream fails when the peer restarts the link", () =>
  simulate(function* () {
    const { near, far } = yield* connect();
    yield* Effect.zipRight(far.stop(), Effect.fork(far.start));
    assert.equal((yield* Effect.flip(Stream.runDrain(near.messages))).reason, "peer-restarted");
  }));

test("stopping straight after a receive still acknowledges it", () =>
  simulate(function* () {
    const { near, far } = yield* connect({ cable: { rate: 1200 } });
    yield* Effect.fork(Effect.zipRight(far.receive, far.stop()));
    yield* Effect.timeout(near.send(Uint8Array.of(1)), "2 seconds");
    assert.equal((yield* near.status).counters.repsSent, 0);
  }));

test("a full message each way at 300 bit/s causes no REP", () =>
  simulate(function* () {
    const { near, far } = yield* connect({ cable: { rate: 300, lineMode: "async" } });
    yield* Effect.fork(far.sendStream(far.messages));
    yield* near.sendAll(numbered(1, 0, 984));
    yield* near.receive;
    yield* Effect.sleep("1 minute");
    assert.deepEqual([(yield* near.status).counters.repsSent, (yield* far.status).counters.repsSent], [0, 0]);
  }));

test("maintenance messages cross, and the modes do not mix", () =>
  simulate(function* () {
    const cable = yield* SimCable.make({ rate: 9600 });
    const [near, far] = [yield* linkOn(cable.a), yield* linkOn(cable.b)];
    yield* Effect.all([near.startMaintenance, far.startMaintenance, near.sendAll(numbered(3))]);
    assert.deepEqual(yield* take(far, 3), numbered(3));
    assert.match((yield* Effect.flip(near.start)).message, /Stop the link before/);
  }));

test("bad options and messages are refused by name, and nothing of the batch is sent", () =>
  simulate(function* () {
    const { cable, near } = yield* connect();
    const refusal = (effect) => Effect.map(Effect.flip(effect), ({ message }) => message);
    assert.match(yield* refusal(linkOn(cable.a, { window: 256 })), /window .* 1 to 255, not 256/);
    assert.match(yield* refusal(linkOn(cable.a, { replyTimer: "soon" })), /reply timer .*"soon"/);
    assert.match(yield* refusal(linkOn(cable.a)), /already carries a link/);
    assert.match(
      yield* refusal(near.sendAll([Uint8Array.of(1), new Uint8Array(0)])),
      /1 to 16383 bytes, not 0/,
    );
    assert.match(yield* refusal(near.send("text")), /Uint8Array .* string/);
    assert.equal((yield* near.status).queued, 0);
  }));

test("a stream is sent as far as its first bad message", () =>
  simulate(function* () {
    const { near, far } = yield* connect();
    const stream = Stream.fromIterable([...numbered(20), new Uint8Array(), ...numbered(2)]);
    assert.equal((yield* Effect.flip(near.sendStream(stream))).acknowledged, 20);
    assert.deepEqual(yield* far.receiveAll, numbered(20));
  }));

test("a stop ends a stream that has nothing unconfirmed", () =>
  simulate(function* () {
    const { near } = yield* connect();
    const idle = Stream.concat(Stream.fromIterable(numbered(2)), Stream.never);
    const sending = yield* Effect.fork(Effect.flip(near.sendStream(idle)));
    yield* Effect.delay(near.stop(), "1 minute");
    const { reason, acknowledged, unconfirmed } = yield* Fiber.join(sending);
    assert.deepEqual([reason, acknowledged, unconfirmed], ["stopped", 2, []]);
  }));
