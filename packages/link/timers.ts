import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import type * as Fiber from "effect/Fiber";
import * as FiberId from "effect/FiberId";
import * as FiberRef from "effect/FiberRef";
import * as Runtime from "effect/Runtime";
import type * as Scope from "effect/Scope";

/** Absorbs rounding between the clock's nanoseconds and our milliseconds. */
const TOLERANCE_MS = 0.001;

/** A deadline that is cheap to move: moving it later touches no timer. */
export interface Alarm {
  /** Rings once at this time, in place of any time set before. Infinity switches it off. */
  set(deadline: number): void;
}

/** Effect's `Clock` and scheduler as plain calls, for code that runs per frame. */
export interface Timers {
  /** Monotonic milliseconds since these timers were made. A change of the wall clock does not move it. */
  now(): number;
  /** Runs a task once the work that is ready now has had its turn. */
  defer(task: () => void): void;
  /** Makes an alarm. `ring` gets the time, which is never before the deadline. */
  alarm(ring: (now: number) => void): Alarm;
}

/** Makes `Timers`. Nothing rings or runs once the scope has closed. */
const make: Effect.Effect<Timers, never, Scope.Scope> = Effect.gen(function* () {
  const clock = yield* Effect.clock;
  const scheduler = yield* FiberRef.get(FiberRef.currentScheduler);
  const fork = Runtime.runFork(yield* Effect.runtime<never>());
  const origin = clock.unsafeCurrentTimeNanos();
  const sleepers = new Set<Fiber.RuntimeFiber<void>>();
  let closed = false;
  const now = (): number => Number(clock.unsafeCurrentTimeNanos() - origin) / 1e6;

  const cancel = (sleeper: Fiber.RuntimeFiber<void>): void => {
    sleepers.delete(sleeper);
    sleeper.unsafeInterruptAsFork(FiberId.none);
  };

  const alarm = (ring: (now: number) => void): Alarm => {
    let due = Infinity;
    let wakesAt = Infinity;
    let sleeper: Fiber.RuntimeFiber<void> | undefined;
    const wake = (woken: Fiber.RuntimeFiber<void>): void => {
      if (!sleepers.delete(woken)) return;
      sleeper = undefined;
      wakesAt = Infinity;
      const time = now();
      const deadline = due;
      if (time + TOLERANCE_MS < deadline) {
        set(deadline);
      } else {
        due = Infinity;
        ring(Math.max(time, deadline));
      }
    };
    const set = (deadline: number): void => {
      due = deadline;
      if (closed || deadline >= wakesAt) return;
      if (sleeper !== undefined) cancel(sleeper);
      wakesAt = deadline;
      const wait = Duration.millis(Math.max(TOLERANCE_MS, deadline - now()));
      const started = fork(Effect.interruptible(clock.sleep(wait)));
      sleeper = started;
      sleepers.add(started);
      started.addObserver(() => wake(started));
    };
    return { set };
  };

  yield* Effect.addFinalizer(() =>
    Effect.sync(() => {
      closed = true;
      for (const sleeper of sleepers) cancel(sleeper);
    }),
  );
  return { now, alarm, defer: (task) => scheduler.scheduleTask(() => closed || task(), 0) };
});

/** Makes timers on the current `Clock`: `const timers = yield* Timers.make`. */
export const Timers: { readonly make: Effect.Effect<Timers, never, Scope.Scope> } = { make };
