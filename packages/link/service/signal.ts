import * as Effect from "effect/Effect";

/** Lets fibers wait on state that plain callbacks change. */
export class Signal {
  private waiters: Array<() => boolean> = [];

  /** Resumes each waiter whose condition now holds. */
  notify(): void {
    if (this.waiters.length > 0) this.waiters = this.waiters.filter((tryResume) => !tryResume());
  }

  /** Calls `resume` once, as soon as the condition holds. Returns how to stop waiting. */
  when(condition: () => boolean, resume: () => void): () => void {
    const tryResume = (): boolean => {
      if (!condition()) return false;
      resume();
      return true;
    };
    if (!tryResume()) this.waiters.push(tryResume);
    return () => {
      this.waiters = this.waiters.filter((waiter) => waiter !== tryResume);
    };
  }

  until(condition: () => boolean): Effect.Effect<void> {
    return Effect.async<void>((resume) => Effect.sync(this.when(condition, () => resume(Effect.void))));
  }
}
