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
  /** Calls `wake` later, never from inside this call, and up to 1 ms early. Returns how to cancel that. */
  after(ms: number, wake: () => void): () => void;
}

/** A timer set for longer than this would fire at once. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

/** The sleepers that are due in one millisecond. */
interface Tick {
  readonly wakes: Set<() => void>;
  readonly timer: ReturnType<typeof setTimeout>;
}

const ticks = new Map<number, Tick>();

const makeTick = (due: number, waitMs: number): Tick => {
  const wakes = new Set<() => void>();
  const ring = (): void => {
    ticks.delete(due);
    for (const wake of wakes) wake();
  };
  const tick = { wakes, timer: setTimeout(ring, waitMs) };
  ticks.set(due, tick);
  return tick;
};

/** Sleepers share a timer, so that what many links do in one millisecond can reach a client in one write. */
const SYSTEM: TimeSource = {
  now: () => performance.now(),
  after: (ms, wake) => {
    const waitMs = Math.min(Math.ceil(ms), LONGEST_TIMEOUT_MS);
    const due = Math.floor(performance.now()) + waitMs;
    const tick = ticks.get(due) ?? makeTick(due, waitMs);
    tick.wakes.add(wake);
    return () => {
      tick.wakes.delete(wake);
      if (tick.wakes.size > 0 || ticks.get(due) !== tick) return;
      clearTimeout(tick.timer);
      ticks.delete(due);
    };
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
