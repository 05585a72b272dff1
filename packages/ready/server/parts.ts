import { isDeepStrictEqual } from "node:util";
import * as Effect from "effect/Effect";
import * as ExecutionStrategy from "effect/ExecutionStrategy";
import * as Exit from "effect/Exit";
import * as Scope from "effect/Scope";

/** Things of one kind that a server runs, each from a plan. One is made again only when its plan changes. */
export class Parts<Key, Plan> {
  private readonly running = new Map<Key, { readonly plan: Plan; readonly scope: Scope.CloseableScope }>();
  private readonly home: Scope.Scope;

  /** When `scope` closes, they all close side by side. */
  static make<Key, Plan>(scope: Scope.Scope): Effect.Effect<Parts<Key, Plan>> {
    return Effect.map(Scope.fork(scope, ExecutionStrategy.parallel), (home) => new Parts(home));
  }

  private constructor(home: Scope.Scope) {
    this.home = home;
  }

  has(key: Key): boolean {
    return this.running.has(key);
  }

  /** Closes those whose plan is gone or different, and gives their keys. `then` follows each as soon as it has closed. */
  closeStale(
    plans: ReadonlyMap<Key, Plan>,
    then: (old: Plan, key: Key) => Effect.Effect<unknown> = () => Effect.void,
  ): Effect.Effect<Key[]> {
    return Effect.suspend(() =>
      Effect.forEach(
        [...this.running].filter(([key, { plan }]) => !isDeepStrictEqual(plan, plans.get(key))),
        ([key, { plan, scope }]) => {
          this.running.delete(key);
          return Effect.as(
            Effect.andThen(Scope.close(scope, Exit.void), () => then(plan, key)),
            key,
          );
        },
        { concurrency: "unbounded" },
      ),
    );
  }

  /** Opens those that are not running, and gives their keys. */
  openMissing<E>(
    plans: ReadonlyMap<Key, Plan>,
    open: (plan: Plan, key: Key) => Effect.Effect<unknown, E, Scope.Scope>,
  ): Effect.Effect<Key[], E> {
    return Effect.suspend(() =>
      Effect.forEach(
        [...plans].filter(([key]) => !this.running.has(key)),
        ([key, plan]) =>
          Effect.gen(this, function* () {
            const scope = yield* Scope.fork(this.home, ExecutionStrategy.sequential);
            yield* Effect.onError(Scope.extend(open(plan, key), scope), () => Scope.close(scope, Exit.void));
            this.running.set(key, { plan, scope });
            return key;
          }),
      ),
    );
  }
}
