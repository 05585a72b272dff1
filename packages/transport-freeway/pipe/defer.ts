import * as Effect from "effect/Effect";
import * as FiberRef from "effect/FiberRef";

/** Runs a task once the work that is ready now has had its turn. */
export type Defer = (task: () => void) => void;

/** Effect's scheduler as a plain call, so that virtual time runs the tasks too. */
export const currentDefer: Effect.Effect<Defer> = Effect.map(
  FiberRef.get(FiberRef.currentScheduler),
  (scheduler) => (task) => scheduler.scheduleTask(task, 0),
);
