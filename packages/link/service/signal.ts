import * as Effect from "effect/Effect";

/**
 * Lets fibers and callbacks wait on state that plain callbacks change.
 *
 * @internal
 */
export class Signal {
  private readonly checks = new Set<() => void>();

  /** Resumes each waiter whose condition now holds. A waiter may wait again, or notify, as it resumes. */
  notify(): void {
    if (this.checks.size > 0) for (const check of [...this.checks]) check();
  }

  /** Calls `resume` once, when the condition holds, which may be at once. Returns how to stop waiting. */
  when(condition: () => boolean, resume: () => void): () => void {
    const check = (): void => {
      if (this.checks.has(check) && condition() && this.checks.delete(check)) resume();
    };
    this.checks.add(check);
    check();
    return () => this.checks.delete(check);
  }

  until(condition: () => boolean): Effect.Effect<void> {
    return Effect.async<void>((resume) => Effect.sync(this.when(condition, () => resume(Effect.void))));
  }
}
