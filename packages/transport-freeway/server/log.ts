import * as Effect from "effect/Effect";
import * as Runtime from "effect/Runtime";

export type Fields = Record<string, string | number | undefined>;

/** Effect's logger as plain calls. What varies goes in the fields, so that a message can be searched for. */
export type Log = Record<"info" | "warn", (message: string, fields: Fields) => void>;

export const makeLog: Effect.Effect<Log> = Effect.map(Effect.runtime<never>(), (runtime) => {
  const at =
    (log: (message: string) => Effect.Effect<void>) =>
    (message: string, fields: Fields): void => {
      const given = Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
      Runtime.runFork(runtime)(Effect.annotateLogs(log(message), given));
    };
  return { info: at(Effect.logInfo), warn: at(Effect.logWarning) };
});
