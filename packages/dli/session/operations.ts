import type { CircuitException } from "@ddcmp/codec";
import type { BoardError } from "@ddcmp/icp";
import * as Effect from "effect/Effect";
import * as Option from "effect/Option";
import * as Stream from "effect/Stream";
import { closedError } from "./commands.ts";
import type { Engine } from "./engine.ts";
import { SessionHaltedError, SessionUsageError, STOPPED } from "./errors.ts";

export const stopping = (
  engine: Engine,
): ((options?: { readonly keepDtr?: boolean }) => Effect.Effect<void, BoardError>) => {
  const { circuit, changes } = engine;
  return ({ keepDtr = false } = {}) =>
    Effect.gen(function* () {
      if (engine.ended) return;
      if (engine.lost !== undefined) {
        circuit.end(STOPPED);
        return engine.advance();
      }
      const { halts } = circuit;
      circuit.stop(keepDtr);
      engine.advance();
      yield* changes.until(() => circuit.halts > halts || engine.ended);
      const { lost } = engine as Engine;
      if (circuit.halts === halts && lost !== undefined) return yield* lost;
    });
};

export const starting = (engine: Engine): Effect.Effect<void, SessionHaltedError | SessionUsageError> =>
  Effect.gen(function* () {
    if (engine.closing) return yield* closedError();
    engine.circuit.start();
    engine.advance();
    yield* engine.changes.until(() => engine.circuit.state === "running" || engine.halt !== undefined);
    if (engine.halt !== undefined) return yield* new SessionHaltedError(engine.halt);
  });

export const confirming =
  (engine: Engine): ((count: number) => Effect.Effect<void, SessionUsageError>) =>
  (count) =>
    Effect.suspend(() => {
      if (Number.isInteger(count) && count >= 0 && count <= engine.confirmable)
        return Effect.succeed(engine.confirm(count));
      const message = `Cannot confirm ${count}: the number of messages taken and not yet confirmed is ${engine.confirmable}`;
      return new SessionUsageError({ message });
    });

/** A message leaves the engine only once a fiber is there to have it, so interruption loses none. */
export const taking = <Taken>(
  engine: Engine,
  take: () => Taken,
): Effect.Effect<Taken, SessionHaltedError> => {
  const ready = engine.changes.until(() => engine.hasUnread || engine.halt !== undefined);
  const attempt: Effect.Effect<Taken, SessionHaltedError> = Effect.suspend(() => {
    if (engine.hasUnread) return Effect.succeed(take());
    return engine.halt === undefined ? Effect.zipRight(ready, attempt) : new SessionHaltedError(engine.halt);
  });
  return attempt;
};

export const exceptionsOf = (engine: Engine): Stream.Stream<CircuitException> => {
  const { exceptions, changes } = engine;
  const next: Effect.Effect<CircuitException, Option.Option<never>> = changes
    .until(() => exceptions.length > 0 || engine.ended)
    .pipe(
      Effect.flatMap(() => {
        const exception = exceptions.shift();
        if (exception !== undefined) return Effect.succeed(exception);
        return engine.ended ? Effect.fail(Option.none()) : next;
      }),
    );
  return Stream.repeatEffectOption(next);
};
