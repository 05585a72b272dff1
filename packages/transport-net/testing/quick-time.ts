import { Lines } from "@ddcmp/link";
import * as Clock from "effect/Clock";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import { netSchemes } from "../schemes.ts";

const STEP_MS = 50;

/**
 * A clock for tests on real sockets. It moves one step at each turn of the event loop's timers, so what crosses
 * loopback within this process takes a few steps however busy the machine is.
 */
const makeQuickClock = () => {
  const sleepers = new Set();
  let now = 0;
  const after = (ms, wake) => {
    const sleeper = { due: now + ms, wake };
    sleepers.add(sleeper);
    return () => sleepers.delete(sleeper);
  };
  const step = () => {
    now += STEP_MS;
    const ready = [...sleepers].filter(({ due }) => due <= now).sort((a, b) => a.due - b.due);
    for (const sleeper of ready) if (sleepers.delete(sleeper)) sleeper.wake();
  };
  const nanos = () => BigInt(now) * 1_000_000n;
  return {
    [Clock.ClockTypeId]: Clock.ClockTypeId,
    unsafeCurrentTimeMillis: () => now,
    unsafeCurrentTimeNanos: nanos,
    currentTimeMillis: Effect.sync(() => now),
    currentTimeNanos: Effect.sync(nanos),
    sleep: (time) =>
      Effect.async((resume) => Effect.sync(after(Duration.toMillis(time), () => resume(Effect.void)))),
    after,
    step,
  };
};

/** Runs a generator as a scoped effect, with the network's lines, on a quick clock. */
export const runQuickly = (body) => {
  const clock = makeQuickClock();
  const ticker = setInterval(clock.step, 1);
  return Effect.gen(body)
    .pipe(
      Effect.scoped,
      Effect.provideService(Lines, Lines.fromSchemes(netSchemes)),
      Effect.withClock(clock),
      Effect.timeout("100 seconds"),
      Effect.runPromise,
    )
    .finally(() => clearInterval(ticker));
};
