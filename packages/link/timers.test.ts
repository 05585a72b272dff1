import assert from "node:assert/strict";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import { Timers } from "./timers.ts";

test("alarms that share a timer each ring once and never early, whichever of them are moved or switched off", () =>
  Effect.gen(function* () {
    const timers = yield* Timers.make;
    const due = timers.now() + 20;
    const rung = [];
    const all = Effect.unsafeMakeLatch();
    const alarm = (name) =>
      timers.alarm(() => {
        rung.push(timers.now() + 0.001 >= due ? name : `${name} early`);
        if (rung.length === 3) all.unsafeOpen();
      });
    alarm("first").set(due);
    yield* Effect.scoped(Effect.map(Timers.make, (closing) => closing.alarm(assert.fail).set(20)));
    const moved = alarm("moved");
    moved.set(due + 5);
    moved.set(due);
    alarm("left behind").set(due + 5);
    yield* all.await;
    assert.deepEqual(rung.sort(), ["first", "left behind", "moved"]);
  }).pipe(Effect.scoped, Effect.runPromise));
