import * as Effect from "effect/Effect";
import { CliError, describeError } from "./cli-error.ts";
import { printable, toJson, writeResult } from "./terminal.ts";

export { printable, say, showStatus, toJson } from "./terminal.ts";

/** Writes to stdout as it is, and waits until it has gone, so that a slow reader slows the command. */
export const writeOutput = (output: string | Uint8Array): Effect.Effect<void, CliError> =>
  Effect.tryPromise({
    try: () => writeResult(output),
    catch: (error) => new CliError({ message: describeError(error) }),
  });

/** Writes a line of a result to stdout. */
export const print = (text: string): Effect.Effect<void, CliError> => writeOutput(`${printable(text)}\n`);

/** Writes a value to stdout as one line of JSON. */
export const printJson = (value: unknown): Effect.Effect<void, CliError> => writeOutput(`${toJson(value)}\n`);
