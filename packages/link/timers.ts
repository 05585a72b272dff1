import * as Effect from "effect/Effect";
import * as FiberRef from "effect/FiberRef";
import type * as Scope from "effect/Scope";
import { currentTimeSource } from "./time-source.ts";

/** Absorbs rounding between the clock's nanoseconds and our milliseconds. */
const TOLERANCE_MS = 0.001;

/** A deadline that is cheap to move: moving it later touches no timer. @internal */
export interface Alarm {
  /** Rings once at this time, in place of any time set before. Infinity switches it off. */
  set(deadline: number): void;
}

/** Effect's `Clock` and scheduler as plain calls, for code that runs per frame. @internal */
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
  const source = yield* currentTimeSource;
  const scheduler = yield* FiberRef.get(FiberRef.currentScheduler);
  const origin = source.now();
  const sleepers = new Set<() => void>();
  let closed = false;
  const now = (): number => source.now() - origin;

  const alarm = (ring: (now: number) => void): Alarm => {
    let due = Infinity;
    let wakesAt = Infinity;
    let cancelSleep: (() => void) | undefined;
    const cancel = (): void => cancelSleep?.();
    const wake = (): void => {
      sleepers.delete(cancel);
      cancelSleep = undefined;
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
      cancel();
      wakesAt = deadline;
      cancelSleep = source.after(Math.max(TOLERANCE_MS, deadline - now()), wake);
      sleepers.add(cancel);
    };
    return { set };
  };

  yield* Effect.addFinalizer(() =>
    Effect.sync(() => {
      closed = true;
      for (const cancel of sleepers) cancel();
    }),
  );
  return { now, alarm, defer: (task) => scheduler.scheduleTask(() => closed || task(), 0) };
});

/** Makes timers on the current `Clock`: `const timers = yield* Timers.make`. @internal */
export const Timers: { readonly make: Effect.Effect<Timers, never, Scope.Scope> } = { make };
