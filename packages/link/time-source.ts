import * as Clock from "effect/Clock";
import * as Context from "effect/Context";
import * as DefaultServices from "effect/DefaultServices";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import * as FiberId from "effect/FiberId";
import * as Runtime from "effect/Runtime";

/** A clock as plain calls. */
export interface TimeSource {
  /** Monotonic milliseconds. */
  now(): number;
  /** Calls `wake` later, never from inside this call. Returns how to cancel that. */
  after(ms: number, wake: () => void): () => void;
}

/** A timer set for longer than this would fire at once. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

const SYSTEM: TimeSource = {
  now: () => performance.now(),
  after: (ms, wake) => {
    const timer = setTimeout(wake, Math.min(Math.ceil(ms), LONGEST_TIMEOUT_MS));
    return () => clearTimeout(timer);
  },
};

const sleepingInFibers = (clock: Clock.Clock, runtime: Runtime.Runtime<never>): TimeSource["after"] => {
  const fork = Runtime.runFork(runtime);
  return (ms, wake) => {
    let isCancelled = false;
    const sleeper = fork(Effect.interruptible(clock.sleep(Duration.millis(ms))));
    sleeper.addObserver(() => isCancelled || wake());
    return () => {
      isCancelled = true;
      sleeper.unsafeInterruptAsFork(FiberId.none);
    };
  };
};

/**
 * The current `Clock`. A fiber for each sleep costs more than a frame does, so it is spared for the system's clock,
 * and for any clock with an `after` method of its own, as virtual time has.
 */
export const currentTimeSource: Effect.Effect<TimeSource> = Effect.gen(function* () {
  const clock: Clock.Clock & Partial<Pick<TimeSource, "after">> = yield* Effect.clock;
  if (clock === Context.get(DefaultServices.liveServices, Clock.Clock)) return SYSTEM;
  const origin = clock.unsafeCurrentTimeNanos();
  return {
    now: () => Number(clock.unsafeCurrentTimeNanos() - origin) / 1e6,
    after: clock.after?.bind(clock) ?? sleepingInFibers(clock, yield* Effect.runtime<never>()),
  };
});
