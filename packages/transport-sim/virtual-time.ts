import * as Clock from "effect/Clock";
import * as Data from "effect/Data";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import type * as Fiber from "effect/Fiber";
import * as FiberId from "effect/FiberId";
import * as Runtime from "effect/Runtime";
import * as Scheduler from "effect/Scheduler";
import type * as Scope from "effect/Scope";
import { Sleepers } from "./sleepers.ts";

/** Between turns of this many steps the caller's own fiber runs, so that it can be interrupted. */
const STEPS_PER_TURN = 1000;

/** Every fiber was waiting and none was asleep, so virtual time could not go on. */
export class VirtualTimeStalledError extends Data.TaggedError("VirtualTimeStalledError")<{
  readonly message: string;
}> {}

/** A clock and a scheduler that are one machine, moved by `step`. */
class VirtualTime implements Clock.Clock, Scheduler.Scheduler {
  readonly [Clock.ClockTypeId]: Clock.ClockTypeId = Clock.ClockTypeId;
  readonly currentTimeMillis = Effect.sync(() => this.unsafeCurrentTimeMillis());
  readonly currentTimeNanos = Effect.sync(() => this.nanos);
  readonly shouldYield = Scheduler.defaultShouldYield;
  private readonly sleepers = new Sleepers();
  private readonly ready = new Scheduler.PriorityBuckets();
  private nanos = 0n;

  unsafeCurrentTimeMillis(): number {
    return Number(this.nanos / 1_000_000n);
  }

  unsafeCurrentTimeNanos(): bigint {
    return this.nanos;
  }

  sleep(duration: Duration.Duration): Effect.Effect<void> {
    return Effect.async((resume) => {
      if (!Duration.isFinite(duration)) return;
      const sleeper = this.sleepers.add(this.nanos + Duration.unsafeToNanos(duration), () =>
        resume(Effect.void),
      );
      return Effect.sync(() => this.sleepers.remove(sleeper));
    });
  }

  /** `sleep` as a plain call, which `Timers` use to spare a fiber. */
  after(ms: number, wake: () => void): () => void {
    const sleeper = this.sleepers.add(this.nanos + BigInt(Math.ceil(ms * 1e6)), wake);
    return () => this.sleepers.remove(sleeper);
  }

  scheduleTask(task: Scheduler.Task, priority: number): void {
    this.ready.scheduleTask(task, priority);
  }

  /** Runs what is ready, or else jumps to the next sleeper. False if there is neither. */
  step(): boolean {
    const { buckets } = this.ready;
    if (buckets.length > 0) {
      this.ready.buckets = [];
      for (const [, tasks] of buckets) for (const task of tasks) task();
      return true;
    }
    const sleeper = this.sleepers.takeFirst();
    if (sleeper === undefined) return false;
    this.nanos = sleeper.due;
    sleeper.wake();
    return true;
  }
}

/** Moves time on until the fiber ends or nothing can move. */
const drive = (time: VirtualTime, fiber: Fiber.RuntimeFiber<unknown, unknown>): Effect.Effect<void> =>
  Effect.suspend(() => {
    for (let steps = 0; steps < STEPS_PER_TURN; steps++) {
      if (fiber.unsafePoll() !== null || !time.step()) return Effect.void;
    }
    return Effect.zipRight(Effect.yieldNow(), drive(time, fiber));
  });

/**
 * Runs an effect on a clock of its own, which starts at 0 and jumps to the next sleeper whenever no fiber is ready.
 * The same effect always runs the same way. It cannot wait for a promise or for I/O.
 * It has its own scope, since what was opened on this clock must close on it.
 *
 * @example
 * await Effect.runPromise(withVirtualTime(Effect.sleep("7 days"))); // returns at once
 */
export const withVirtualTime = <A, E, R>(
  effect: Effect.Effect<A, E, R>,
): Effect.Effect<A, E | VirtualTimeStalledError, Exclude<R, Scope.Scope>> =>
  Effect.suspend(() => {
    const time = new VirtualTime();
    const start = Effect.map(Effect.runtime<Exclude<R, Scope.Scope>>(), (runtime) =>
      Runtime.runFork(runtime, Effect.interruptible(Effect.withClock(Effect.scoped(effect), time)), {
        scheduler: time,
      }),
    );
    const outcome = (fiber: Fiber.RuntimeFiber<A, E>): Effect.Effect<A, E | VirtualTimeStalledError> =>
      fiber.unsafePoll() ??
      new VirtualTimeStalledError({
        message:
          `Virtual time stalled at ${time.unsafeCurrentTimeMillis()} ms: every fiber is waiting and no timer is set. ` +
          "It is a deadlock, or a wait for a promise or for I/O",
      });
    return Effect.acquireUseRelease(
      start,
      (fiber) => Effect.flatMap(drive(time, fiber), () => outcome(fiber)),
      (fiber) =>
        Effect.suspend(() => {
          fiber.unsafeInterruptAsFork(FiberId.none);
          return drive(time, fiber);
        }),
    );
  });
