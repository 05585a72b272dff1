import assert from "node:assert/strict";
import { test } from "node:test";
import { makeBridge } from "@ddcmp/gateway";
import { Line, Link, withFaults } from "@ddcmp/link";
import { SimCable, withVirtualTime } from "@ddcmp/transport-sim";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Scope from "effect/Scope";
import * as Stream from "effect/Stream";
import { bytes, held } from "./support.ts";

const numbered = (from, count) => Array.from({ length: count }, (_, index) => bytes(`${from + index}`));
const range = (from, count) => Array.from({ length: count }, (_, index) => from + index);

const peer = (line) =>
  Effect.gen(function* () {
    const faulty = withFaults(line);
    const link = yield* Effect.provideService(Link.make({ autoRestart: true }), Line, faulty);
    const got = [];
    const read = Effect.map(link.receive, (message) => got.push(Number(new TextDecoder().decode(message))));
    yield* Effect.forkScoped(Effect.forever(Effect.catchAll(read, () => Effect.sleep(1))));
    const restart = Effect.zipRight(link.stop({ keepDtr: true }), link.start);
    return { link, got, faults: faulty.faults, restart };
  });

/** Peer a, a fast cable, the bridge, a slow cable, and peer b. */
const bridged = ({ cable = {}, wrap = (line) => line, ...more }, use) =>
  Effect.gen(function* () {
    const left = yield* SimCable.make({ rate: 1_000_000, ...cable });
    const right = yield* SimCable.make({ rate: 9600, delay: "20 millis", ...cable });
    const [a, b] = [yield* peer(left.a), yield* peer(right.b)];
    const notices = [];
    const scope = yield* Effect.flatMap(Effect.scope, (own) => Scope.fork(own, { _tag: "Sequential" }));
    const options = { ...more, notify: (notice) => notices.push(notice) };
    const bridge = yield* Scope.extend(makeBridge(left.b, wrap(right.a), options), scope);
    yield* Effect.all([a.link.start, b.link.start], { concurrency: 2 });
    const stop = Effect.map(Scope.close(scope, Exit.void), () => {
      const { flows, restarts } = bridge.report();
      for (const { taken, delivered, inDoubt, dropped } of flows)
        assert.equal(taken, delivered + inDoubt + dropped);
      const [{ from, to, ...counts }, back] = flows;
      return { counts, back, restarts, notices: notices.join("\n") };
    });
    yield* Effect.gen(() => use({ a, b, bridge, stop }));
  }).pipe(Effect.scoped, withVirtualTime, Effect.runPromise);

test("messages cross both ways over noisy lines, and a slow line holds a fast one back", () =>
  bridged({ cable: { ber: 1e-4, seed: 4 } }, function* ({ a, b, bridge, stop }) {
    let mostHeld = 0;
    const watch = Effect.sync(() => (mostHeld = Math.max(mostHeld, held(bridge.report().flows[0]))));
    yield* Effect.forkScoped(Effect.forever(Effect.delay(watch, 50)));
    yield* Effect.all([a.link.sendAll(numbered(0, 400)), b.link.sendAll(numbered(0, 80))], {
      concurrency: 2,
    });
    const { counts, back } = yield* stop;
    assert.deepEqual([b.got, a.got], [range(0, 400), range(0, 80)]);
    assert.deepEqual([counts, back.delivered], [{ taken: 400, delivered: 400, inDoubt: 0, dropped: 0 }, 80]);
    assert.ok(mostHeld > 128 && mostHeld <= 256, `${mostHeld}`);
  }));

test("when the destination restarts, what was on the line is in doubt and never resent, and the rest follows", () =>
  bridged({}, function* ({ a, b, stop }) {
    b.faults.drop({ kind: "ACK", count: Infinity });
    yield* a.link.sendAll(numbered(0, 50));
    yield* Effect.sleep("1 second");
    yield* b.link.stop({ keepDtr: true });
    b.faults.clear();
    yield* b.link.start;
    yield* Effect.sleep("10 seconds");
    const { counts, restarts, notices } = yield* stop;
    assert.deepEqual(b.got, range(0, 50));
    assert.deepEqual([counts, restarts], [{ taken: 50, delivered: 43, inDoubt: 7, dropped: 0 }, 1]);
    assert.match(notices, /7 messages in doubt: the peer restarted the link before they were acknowledged/);
  }));

test("when the source restarts, all that it had acknowledged still arrives", () =>
  bridged({}, function* ({ a, b, stop }) {
    yield* a.link.sendAll(numbered(0, 100));
    yield* a.restart;
    yield* a.link.sendAll(numbered(100, 100));
    assert.equal((yield* stop).counts.delivered, 200);
    assert.deepEqual(b.got, range(0, 200));
  }));

for (const restartBoth of [false, true]) {
  test(`through restarts of either side${restartBoth ? ", passed on," : ""} nothing is doubled or lost uncounted`, () =>
    bridged({ restartBoth }, function* ({ a, b, stop }) {
      const confirmed = [];
      for (let round = 0; round < 12; round++) {
        for (const number of range(round * 40, 40)) {
          yield* Effect.forkScoped(
            Effect.ignore(Effect.tap(a.link.send(bytes(`${number}`)), () => confirmed.push(number))),
          );
        }
        yield* Effect.sleep(3 + ((round * 137) % 700));
        yield* (round % 3 === 0 ? a : b).restart;
      }
      yield* Effect.sleep("30 seconds");
      const { counts } = yield* stop;
      assert.ok(b.got.every((number, at) => at === 0 || number > b.got[at - 1]));
      assert.ok(counts.inDoubt > 0 && counts.taken >= confirmed.length);
      assert.ok(b.got.length >= counts.delivered && b.got.length <= counts.delivered + counts.inDoubt);
      assert.ok(
        confirmed.filter((number) => !b.got.includes(number)).length <= counts.inDoubt + counts.dropped,
      );
      assert.equal(counts.dropped > 0, restartBoth);
    }));
}

test("with restartBoth the other peer sees the restart, after the messages that came before it", () =>
  bridged({ restartBoth: true }, function* ({ a, b, stop }) {
    yield* a.link.sendAll(numbered(0, 100));
    yield* a.restart;
    assert.deepEqual(b.got, range(0, 100));
    yield* Effect.sleep("10 seconds");
    const events = yield* Stream.runCollect(Stream.interruptAfter(b.link.events, 10));
    assert.deepEqual(
      [...events].filter(({ _tag }) => _tag === "Halted").map(({ reason }) => reason),
      ["peer-restarted"],
    );
    yield* a.link.send(bytes("100"));
    const { counts, restarts } = yield* stop;
    assert.deepEqual([counts.delivered, restarts], [101, 1]);
  }));

test("a bridge that is stopped with a dead destination counts all that it held", () =>
  bridged({}, function* ({ a, b, stop }) {
    b.faults.dropCarrier();
    yield* a.link.sendAll(numbered(0, 20));
    const { counts, notices } = yield* stop;
    assert.deepEqual(counts, { taken: 20, delivered: 0, inDoubt: 7, dropped: 13 });
    assert.match(notices, /13 messages dropped: the bridge stopped/);
  }));

test("what the other line cannot carry is refused or counted", () =>
  bridged(
    { wrap: (line) => ({ ...withFaults(line), traits: { ...line.traits, maxMessageSize: 10 } }) },
    function* ({ a, stop }) {
      yield* Effect.sleep("1 second");
      const sent = yield* Effect.timeoutOption(a.link.send(new Uint8Array(11)), "1 second");
      assert.equal(sent._tag, "None");
      yield* a.link.stop({ keepDtr: true });
      a.faults.inject("sent", { _tag: "DATA", num: 1, resp: 0, data: new Uint8Array(0) });
      a.faults.inject("sent", { _tag: "MAINT", data: bytes("boot") });
      yield* Effect.sleep("1 second");
      const { counts, notices } = yield* stop;
      assert.deepEqual(counts, { taken: 2, delivered: 0, inDoubt: 0, dropped: 2 });
      for (const pattern of [
        /too long for the other line/,
        /an empty message/,
        /maintenance messages are not/,
      ])
        assert.match(notices, pattern);
    },
  ));

for (const restartBoth of [false, true]) {
  test(`on delivery${restartBoth ? ", with restarts passed on" : ""}, every acknowledged message has arrived, once`, () =>
    bridged({ acknowledge: "delivered", restartBoth }, function* ({ a, b, stop }) {
      const confirmed = new Map([
        [a, []],
        [b, []],
      ]);
      for (let round = 0; round < 12; round++) {
        for (const [from, to] of [
          [a, b],
          [b, a],
        ]) {
          for (const number of range(round * 20, 20)) {
            const note = () => confirmed.get(from).push([number, to.got.includes(number)]);
            yield* Effect.forkScoped(Effect.ignore(Effect.tap(from.link.send(bytes(`${number}`)), note)));
          }
        }
        yield* Effect.sleep(3 + ((round * 137) % 700));
        yield* (round % 3 === 0 ? a : b).restart;
      }
      yield* Effect.sleep("30 seconds");
      assert.ok((yield* stop).counts.inDoubt > 0);
      for (const [peer, outcomes] of confirmed) {
        assert.ok(outcomes.length > 50, `${outcomes.length}`);
        assert.deepEqual(
          outcomes.filter(([, hadArrived]) => !hadArrived),
          [],
        );
        assert.ok(peer.got.every((number, at) => at === 0 || number > peer.got[at - 1]));
      }
    }));
}

test("on delivery, a message in doubt is not sent again, and its sender is told", () =>
  bridged({ acknowledge: "delivered" }, function* ({ a, b, stop }) {
    yield* a.link.sendAll(numbered(0, 3));
    b.faults.drop({ kind: "ACK", count: Infinity });
    const sending = yield* Effect.fork(Effect.flip(a.link.sendAll(numbered(3, 20))));
    yield* Effect.sleep("1 second");
    yield* b.link.stop({ keepDtr: true });
    b.faults.clear();
    yield* b.link.start;
    const { acknowledged, transmitted } = yield* sending;
    yield* a.link.send(bytes("99"));
    assert.deepEqual([acknowledged, transmitted, b.got], [0, 7, [...range(0, 10), 99]]);
    assert.deepEqual((yield* stop).counts, { taken: 11, delivered: 4, inDoubt: 7, dropped: 0 });
  }));

test("on delivery, a dead destination holds the sender back, and a stop loses nothing that was acknowledged", () =>
  bridged({ acknowledge: "delivered" }, function* ({ a, b, stop }) {
    b.faults.dropCarrier();
    let acknowledged = 0;
    const onProgress = (count) => (acknowledged = count);
    yield* Effect.forkScoped(
      Effect.ignore(a.link.sendStream(Stream.fromIterable(numbered(0, 20)), { onProgress })),
    );
    yield* Effect.sleep("1 minute");
    const { counts, restarts } = yield* stop;
    assert.deepEqual([acknowledged, counts.dropped, restarts], [0, 0, 0]);
  }));

test("a stop waits for a message that takes longer on its line than the bridge's patience", () =>
  bridged({}, function* ({ a, stop }) {
    yield* a.link.sendAll([new Uint8Array(16_000), new Uint8Array(16_000)]);
    const { counts, notices } = yield* stop;
    assert.equal(counts.delivered, 2);
    assert.match(notices, /stopping, with 2 messages still to pass on\n.*with 1 message still/);
  }));
