import * as Effect from "effect/Effect";

/** Wakes those who wait for a condition on state that callbacks change. */
export class Changes {
  private readonly checks = new Set<() => void>();

  announce(): void {
    if (this.checks.size > 0) for (const check of [...this.checks]) check();
  }

  /** Calls `wake` once, when the condition holds, which may be at once. Returns how to give up. */
  when(condition: () => boolean, wake: () => void): () => void {
    const check = (): void => {
      if (this.checks.has(check) && condition() && this.checks.delete(check)) wake();
    };
    this.checks.add(check);
    check();
    return () => this.checks.delete(check);
  }

  until(condition: () => boolean): Effect.Effect<void> {
    return Effect.async<void>((resume) => Effect.sync(this.when(condition, () => resume(Effect.void))));
  }
}
