import * as Effect from "effect/Effect";
import * as ExecutionStrategy from "effect/ExecutionStrategy";
import * as Exit from "effect/Exit";
import * as Scope from "effect/Scope";

const RETRY_DELAY = "1 second";

/**
 * Tries `open` once, and after a failure again each second in the background. What it opens closes with the scope,
 * in the same order as if it had opened at once.
 *
 * @internal
 */
export const keepOpening = <E>(
  open: Effect.Effect<unknown, E, Scope.Scope>,
  onFailure: (error: E) => void,
): Effect.Effect<void, never, Scope.Scope> =>
  Effect.gen(function* () {
    const home = yield* Scope.fork(yield* Effect.scope, ExecutionStrategy.sequential);
    const attempt = Effect.flatMap(Scope.fork(home, ExecutionStrategy.sequential), (scope) =>
      Effect.catchAll(Effect.as(Scope.extend(open, scope), true), (error) => {
        onFailure(error);
        return Effect.as(Scope.close(scope, Exit.void), false);
      }),
    );
    if (yield* attempt) return;
    const again = Effect.repeat(Effect.delay(attempt, RETRY_DELAY), { until: (isOpen) => isOpen });
    yield* Effect.forkScoped(Effect.interruptible(again));
  });
