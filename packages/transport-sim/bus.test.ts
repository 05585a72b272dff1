import assert from "node:assert/strict";
import { test } from "node:test";
import { Lines } from "@ddcmp/link";
import * as Clock from "effect/Clock";
import * as Effect from "effect/Effect";
import { makeSimSchemes, SimBus, withVirtualTime } from "./mod.ts";

const simulate = (body) => Effect.runPromise(withVirtualTime(Effect.gen(body)));

const user = (line) =>
  Effect.gen(function* () {
    const clock = yield* Effect.clock;
    const waiting = [];
    const self = {
      heard: [],
      heardAt: undefined,
      say: (...writes) => {
        waiting.push(...writes.map((bytes) => Uint8Array.from(bytes)));
        line.wake();
      },
    };
    const receive = (bytes) => {
      self.heard.push(...bytes);
      self.heardAt = Math.round(Number(clock.unsafeCurrentTimeNanos()) / 1e6);
    };
    yield* line.attach({ receive, pull: () => waiting.shift(), sent() {}, carrier() {}, fault() {} });
    return self;
  });

const threeOn = (bus) => Effect.replicateEffect(Effect.flatMap(bus.plug, user), 3);

test("every station on a bus hears a sender but itself, after one turnaround for writes that follow each other", () =>
  simulate(function* () {
    const bus = yield* SimBus.make({ rate: 8000, turnaround: "5 millis", delay: "2 millis" });
    const [a, b, c] = yield* threeOn(bus);
    a.say([1, 2], [3]);
    yield* Effect.sleep("100 millis");
    assert.deepEqual([a.heard, b.heard, c.heard], [[], [1, 2, 3], [1, 2, 3]]);
    assert.equal(c.heardAt, 5 + 3 + 2);
    a.say([4]);
    yield* Effect.sleep("100 millis");
    assert.equal(c.heardAt, 100 + 5 + 1 + 2);
    assert.equal((yield* bus.damage).collisions, 0);
    assert.equal(yield* Clock.currentTimeMillis, 200);
  }));

test("two senders ruin just the bytes that overlap, and each misses the other's meanwhile", () =>
  simulate(function* () {
    const bus = yield* SimBus.make({ rate: 8000 });
    const [a, b, c] = yield* threeOn(bus);
    a.say([1, 1, 1, 1]);
    yield* Effect.sleep("2.5 millis");
    b.say([2, 2, 2, 2]);
    yield* Effect.sleep("100 millis");
    assert.deepEqual(
      [a.heard, b.heard],
      [
        [2, 2],
        [1, 1],
      ],
    );
    const intact = c.heard.map((byte, at) => byte === (at < 4 ? 1 : 2));
    assert.deepEqual(intact, [true, true, false, false, false, false, true, true]);
    assert.equal((yield* bus.damage).collisions, 1);
  }));

test("sim:NAME?bus takes any number of stations, and a cable cannot become one", () =>
  simulate(function* () {
    const lines = Lines.fromSchemes(yield* makeSimSchemes);
    const open = (address) => Effect.flatMap(lines.open(address), user);
    const [a, b, c] = [yield* open("sim:x?bus&rate=9600"), yield* open("sim:x"), yield* open("sim:x?bus")];
    b.say([7]);
    yield* Effect.sleep("100 millis");
    assert.deepEqual([a.heard, b.heard, c.heard], [[7], [], [7]]);
    yield* open("sim:y");
    assert.match(
      (yield* Effect.flip(open("sim:y?bus"))).message,
      /the first to open a cable says whether it is a bus/,
    );
  }));
