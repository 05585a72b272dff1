import type * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import * as Option from "effect/Option";

/** Lets fibers wait for something that a line's callbacks change. */
export class Watchers {
  private readonly looks = new Set<() => void>();

  /** Has each watcher look again, the oldest first. */
  changed(): void {
    for (const look of [...this.looks]) look();
  }

  /** The first value that `find` gives. It is not called again after that, so it may take what it finds. */
  until<Found>(find: () => Found | undefined | false): Effect.Effect<Found> {
    return Effect.async((resume) => {
      const look = (): void => {
        if (!this.looks.has(look)) return;
        const found = find();
        if (found === undefined || found === false) return;
        this.looks.delete(look);
        resume(Effect.succeed(found));
      };
      this.looks.add(look);
      look();
      return Effect.sync(() => this.looks.delete(look));
    });
  }

  /** As `until`, or `undefined` once the time is up. */
  within<Found>(
    time: Duration.DurationInput,
    find: () => Found | undefined | false,
  ): Effect.Effect<Found | undefined> {
    return Effect.map(Effect.timeoutOption(this.until(find), time), Option.getOrUndefined);
  }
}
