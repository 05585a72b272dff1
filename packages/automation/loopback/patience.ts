import { untilStalled } from "@ddcmp/link";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import type { Obstacle } from "./rig.ts";
import { LoopbackError } from "./rig.ts";

/** What a step waits for, and how to tell that it is getting on. */
export interface Wait {
  readonly obstacles: Effect.Effect<ReadonlyArray<Obstacle>>;
  readonly progress?: () => number;
  /** How long a standstill must last to be worth a word. Default one second. */
  readonly remarkAfter?: Duration.DurationInput;
}

export const waitingFor = (message: string): Wait["obstacles"] =>
  Effect.succeed([{ kind: message, message }]);

/** Runs a step. It says what the step is waiting for whenever that changes, and fails with the same at the timeout. */
export type Patience = <A, E, R>(
  step: Effect.Effect<A, E, R>,
  wait: Wait,
) => Effect.Effect<A, E | LoopbackError, R>;

export const makePatience =
  (timeout: Duration.Duration | undefined, say: (text: string) => void): Patience =>
  (step, { obstacles, progress = () => 0, remarkAfter = "1 second" }) => {
    let said: ReadonlyArray<string> = [];
    const remark = Effect.map(obstacles, (all) => {
      for (const { kind, message } of all) if (!said.includes(kind)) say(`Waiting for ${message}`);
      said = all.map(({ kind }) => kind);
    });
    const narrate = Effect.forever(
      Effect.zipRight(untilStalled(Duration.decode(remarkAfter), progress), remark),
    );
    const giveUp = Effect.flatMap(Effect.zipRight(untilStalled(timeout, progress), obstacles), (all) => {
      const what = all.map(({ message }) => message).join("; and for ") || "the board";
      return new LoopbackError({
        message: `After ${Duration.format(timeout ?? 0)}, gave up waiting for ${what}`,
      });
    });
    return Effect.raceFirst(step, Effect.raceFirst(narrate, giveUp));
  };
