import assert from "node:assert/strict";
import { test } from "node:test";
import * as Clock from "effect/Clock";
import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import * as Stream from "effect/Stream";
import {
  connect,
  healthBecomes,
  linkOn,
  numbered,
  SimCable,
  simulate,
  take,
} from "../../../test/link/support.ts";
import { withFaults } from "../faults/mod.ts";
import { wrapLine } from "../line/wrap.ts";
import { healthNews } from "./health-news.ts";

/** An array that fills with what `pick` takes from each item of a stream. */
const record = (stream, pick = ({ cause }) => cause) =>
  Effect.gen(function* () {
    const seen = [];
    yield* Effect.fork(Stream.runForEach(stream, (item) => Effect.sync(() => seen.push(pick(item)))));
    yield* Effect.sleep(1);
    return seen;
  });

/** As `connect`, with `near` on a wrapped line. */
const connectThrough = (wrap) =>
  Effect.gen(function* () {
    const cable = yield* SimCable.make({ delay: "1 millis" });
    const line = wrap(cable.a);
    const [near, far] = [yield* linkOn(line), yield* linkOn(cable.b)];
    yield* Effect.all([near.start, far.start], { concurrency: 2 });
    return { line, near, far };
  });

test("every listener hears of each loss and recovery, and our own stop is no loss of carrier", () =>
  simulate(function* () {
    const { cable, near } = yield* connect({ cable: { delay: "1 millis", nullModem: true } });
    const listeners = [yield* record(near.healthChanges), yield* record(near.healthChanges)];
    const news = yield* record(healthNews(near.healthChanges), ({ kind }) => kind);
    yield* cable.setCarrier(false);
    const lostAt = yield* Clock.currentTimeMillis;
    yield* Effect.sleep("1 minute");
    const { state, health, diagnosis } = yield* near.status;
    assert.deepEqual([state, health.up, health.since, diagnosis], ["running", false, lostAt, undefined]);
    yield* cable.setCarrier(true);
    yield* Effect.sleep("10 millis");
    yield* cable.setConditions({ loss: 1 });
    const sending = yield* Effect.fork(near.sendAll(numbered(1)));
    yield* Effect.sleep("10 seconds");
    yield* cable.setConditions({ loss: 0 });
    yield* Fiber.join(sending);
    yield* near.stop();
    yield* Effect.sleep("1 second");
    for (const seen of listeners)
      assert.deepEqual(seen, [
        "running",
        "no-carrier",
        "no-answer",
        "running",
        "no-answer",
        "running",
        "stopped",
      ]);
    assert.deepEqual(news, ["up", "down", "recovered", "down", "recovered", "stopped"]);
  }));

test("when carrier returns, an idle link is down until its peer answers, and then asks no more", () =>
  simulate(function* () {
    const { cable, near } = yield* connect({ cable: { delay: "1 millis" } });
    yield* cable.setCarrier(false);
    yield* cable.setConditions({ loss: 1 });
    yield* cable.setCarrier(true);
    const seen = yield* record(near.healthChanges, ({ up, message }) => `${up}: ${message.split(";")[0]}`);
    yield* Effect.sleep("10 seconds");
    yield* cable.setConditions({ loss: 0 });
    yield* Effect.sleep("1 minute");
    assert.equal(seen[0], "false: carrier is back, but the peer has not answered");
    assert.deepEqual(
      [seen.findIndex((it) => it.startsWith("true")), seen.length > 1],
      [seen.length - 1, true],
    );
    assert.equal((yield* near.status).counters.repsSent, 5);
  }));

test("the changes end with the link's scope", () =>
  simulate(function* () {
    const reader = yield* Effect.scoped(
      Effect.gen(function* () {
        const { near } = yield* connect();
        return yield* Effect.zipLeft(Effect.fork(Stream.runLast(near.healthChanges)), Effect.sleep(1));
      }),
    );
    assert.equal((yield* Fiber.join(reader)).value.cause, "stopped");
  }));

test("a slow start-up is not taken for a fault", () =>
  simulate(function* () {
    const cable = yield* SimCable.make({ delay: "1 second" });
    const [near, far] = [yield* linkOn(cable.a), yield* linkOn(cable.b)];
    const news = yield* record(healthNews(near.healthChanges));
    yield* Effect.all([near.start, far.start], { concurrency: 2 });
    yield* Effect.sleep("5 seconds");
    assert.deepEqual(news, ["silence", "running"]);
  }));

test("a restart by the peer is a loss and a recovery", () =>
  simulate(function* () {
    const { near, far } = yield* connect({ near: { autoRestart: true } });
    const news = yield* record(healthNews(near.healthChanges), ({ kind, cause }) => `${kind} ${cause}`);
    yield* Effect.zipRight(far.stop(), far.start);
    yield* Effect.sleep("5 seconds");
    assert.deepEqual(news, ["up running", "down peer-restarted", "recovered running"]);
  }));

test("only with a keepalive does an idle link find that its peer has died, and that it is back", () =>
  simulate(function* () {
    const { cable, near, far } = yield* connect({ near: { keepalive: "10 seconds" } });
    const seen = yield* record(near.healthChanges);
    yield* Effect.sleep("65 seconds");
    assert.deepEqual([(yield* near.status).counters.repsSent, (yield* far.status).counters.repsSent], [6, 0]);
    yield* cable.setConditions({ loss: 1 });
    yield* Effect.sleep("12 seconds");
    assert.deepEqual([(yield* near.health).up, (yield* far.health).up], [false, true]);
    yield* cable.setConditions({ loss: 0 });
    yield* Effect.sleep("4 seconds");
    assert.deepEqual(seen, ["running", "no-answer", "running"]);
  }));

test("a keepalive adds nothing to a link that carries messages either way", () =>
  simulate(function* () {
    const { near, far } = yield* connect({ near: { keepalive: "2 seconds" } });
    for (const from of [near, near, near, far, far, far])
      yield* Effect.delay(from.sendAll(numbered(1)), "1 second");
    assert.equal((yield* near.status).counters.repsSent, 0);
  }));

test("a peer that is heard but does not hear us is told apart from a dead one", () =>
  simulate(function* () {
    const { cable, near, far } = yield* connect({ near: { keepalive: "1 second" } });
    yield* cable.setConditions({ loss: 1 }, "a");
    yield* Effect.fork(far.sendAll(numbered(1)));
    assert.match((yield* healthBecomes(near, "peer-deaf")).message, /transmit side/);
  }));

test("a noisy line that makes progress is never down", () =>
  simulate(function* () {
    const cable = { rate: 56_000, delay: "20 millis", ber: 2e-4, loss: 0.02, seed: 3 };
    const { near, far } = yield* connect({ cable, near: { earlyRep: true, nudge: "200 millis" } });
    const seen = [yield* record(near.healthChanges), yield* record(far.healthChanges)];
    yield* near.sendAll(numbered(500, 0, 100));
    yield* Effect.sleep("1 minute");
    assert.ok((yield* near.status).counters.retransmissions > 50);
    assert.deepEqual(seen, [["running"], ["running"]]);
  }));

for (const options of [{ receiveBuffers: 2 }, { acknowledge: "delivered" }]) {
  test(`a slow reader leaves both ends up: ${JSON.stringify(options)}`, () =>
    simulate(function* () {
      const { near, far } = yield* connect({ far: options });
      const seen = [yield* record(near.healthChanges), yield* record(far.healthChanges)];
      const sending = yield* Effect.fork(near.sendAll(numbered(3)));
      yield* Effect.sleep("10 minutes");
      assert.deepEqual([(yield* near.health).up, (yield* far.health).up], [true, true]);
      yield* take(far, 3);
      yield* far.confirm(3);
      yield* Fiber.join(sending);
      yield* Effect.sleep(1);
      assert.deepEqual(seen, [
        ["running", "held-back", "running"],
        ["running", "holding-back", "running"],
      ]);
    }));
}

test("NAK 16 gives the message's size and the remedy, at both ends", () =>
  simulate(function* () {
    const { near, far } = yield* connect({ far: { maxMessageSize: 512 } });
    yield* Effect.fork(near.sendAll(numbered(3, 0, 984)));
    assert.match((yield* healthBecomes(near, "too-long")).message, /984 bytes with NAK 16 .*--size/);
    assert.match((yield* healthBecomes(far, "too-long")).message, /984 bytes .*maxMessageSize/);
  }));

for (const [harm, part, reason] of [
  ["damage", "data", /NAK 2 \(data CRC error\)/],
  ["damage", "header", /NAK 1 \(header CRC error\)/],
  ["drop", undefined, /NAK 3 \(REP response\)/],
]) {
  test(`a NAK that persists is given with its reason, and resends back off: ${reason.source}`, () =>
    simulate(function* () {
      const { line, near, far } = yield* connectThrough(withFaults);
      const fault = line.faults[harm]({ direction: "sent", kind: "DATA", count: 1e6, ...(part && { part }) });
      const sending = yield* Effect.fork(near.sendAll(numbered(20)));
      yield* Effect.sleep("25 seconds");
      for (const [link, expected] of [
        [near, "naks-received"],
        [far, "naks-sent"],
      ]) {
        const { up, cause, message } = yield* link.health;
        assert.deepEqual([up, cause], [false, expected]);
        assert.match(message, reason);
      }
      assert.ok((yield* near.status).counters.retransmissions < 200);
      fault.cancel();
      yield* Effect.timeout(Fiber.join(sending), "4 seconds");
      assert.deepEqual([(yield* near.health).up, (yield* far.health).up], [true, true]);
    }));
}

test("noise on an idle link is forgotten once it stops", () =>
  simulate(function* () {
    const { line, near } = yield* connectThrough(withFaults);
    const seen = yield* record(near.healthChanges);
    for (let burst = 0; burst < 10; burst++) {
      line.faults.inject("received", Uint8Array.of(5, 1, 0, 0, 0, 1, 0, 0));
      line.faults.inject("received", { _tag: "ACK", resp: 0 });
      yield* Effect.sleep("1 second");
    }
    yield* Effect.sleep("15 seconds");
    assert.deepEqual(seen, ["running", "naks-sent", "running"]);
  }));

test("a line can give its own reason, and one that takes no more is noticed", () =>
  simulate(function* () {
    const state = { trouble: undefined, isStuck: false };
    const { near } = yield* connectThrough((bare) => ({
      ...wrapLine(bare, (client) => {
        state.client = client;
        return { sent: () => state.isStuck || client.sent() };
      }),
      status: () => ({ ...bare.status(), trouble: state.trouble }),
    }));
    const seen = yield* record(
      near.healthChanges,
      ({ cause, message }) => `${cause}: ${message.slice(0, 20)}`,
    );
    for (const trouble of ["CTS is off", undefined]) {
      state.trouble = trouble;
      state.client.statusChanged();
    }
    state.isStuck = true;
    yield* near.sendAll(numbered(1));
    yield* Effect.sleep("10 seconds");
    state.client.sent();
    yield* Effect.sleep(1);
    const running = "running: the link is running";
    assert.deepEqual(seen, [
      running,
      "line-trouble: CTS is off",
      running,
      "cannot-send: the line has stopped",
      running,
    ]);
  }));

test("a keepalive that is no time is refused by name", () =>
  simulate(function* () {
    const { a } = yield* SimCable.make();
    for (const keepalive of [0, "soon"])
      assert.match((yield* Effect.flip(linkOn(a, { keepalive }))).message, /keepalive/);
  }));
