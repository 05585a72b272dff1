import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";

const CHECKS_PER_TIMEOUT = 10;

/** Completes once `progress` has given the same number for the whole timeout. While it gives none, nothing is awaited. @internal */
export const untilStalled = (
  timeout: Duration.Duration | undefined,
  progress: () => number | undefined,
): Effect.Effect<void> =>
  timeout === undefined
    ? Effect.never
    : Effect.gen(function* () {
        let last = progress();
        for (let unchanged = 0; unchanged < CHECKS_PER_TIMEOUT; ) {
          yield* Effect.sleep(Duration.toMillis(timeout) / CHECKS_PER_TIMEOUT);
          const now = progress();
          unchanged = now !== undefined && now === last ? unchanged + 1 : 0;
          last = now;
        }
      });
