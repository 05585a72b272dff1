import { existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { parseConfig } from "@ddcmp/config";
import * as Effect from "effect/Effect";
import * as Either from "effect/Either";
import * as Option from "effect/Option";
import { CliError, describeError } from "../shared/cli-error.ts";
import { print, say } from "../shared/output.ts";
import { replaceFile } from "./replace-file.ts";

/** What `dlicfg` and `tsicfg` are both told. */
export interface CompileRequest {
  readonly input: string;
  readonly output: Option.Option<string>;
  readonly show: boolean;
}

/** A file's settings in both forms. */
export interface Compiled {
  readonly text: string;
  readonly bytes: Uint8Array;
  /** Such as "2 sessions". */
  readonly summary: string;
}

const USAGE_EXIT_CODE = 2;

/** Why writing `output` would destroy something that cannot be made again. */
const objection = (input: string, output: string, backup: string): string | undefined => {
  const isInput = (path: string): boolean => existsSync(path) && realpathSync(path) === realpathSync(input);
  if (!existsSync(output)) return undefined;
  if (isInput(output)) return "it is the input";
  if (isInput(backup)) return "its backup would replace the input";
  if (!statSync(output).isFile())
    return statSync(output).isDirectory() ? "it is a folder" : "it is not a plain file";
  if (existsSync(backup) && statSync(backup).isDirectory()) return `${backup} is a folder`;
  const isText = Either.isRight(parseConfig(readFileSync(output), output, () => {}));
  return isText
    ? "it is a text configuration, and the second name is that of the binary to write"
    : undefined;
};

const write = (input: string, output: string, { bytes, summary }: Compiled): Effect.Effect<void, CliError> =>
  Effect.try({
    try: () => {
      const backup = `${output}.BAK`;
      const reason = objection(input, output, backup);
      if (reason !== undefined) throw new Error(reason);
      const replaced = replaceFile(output, backup, bytes);
      say(`Wrote ${output} (${summary})${replaced ? `; the old one is ${backup}` : ""}`);
    },
    catch: (error) => new CliError({ message: `Cannot write ${output}: ${describeError(error)}` }),
  });

/** Shows or writes what `reading` gives. */
export const compile = <Failure>(
  { input, output, show }: CompileRequest,
  reading: Effect.Effect<Compiled, Failure>,
): Effect.Effect<void, Failure | CliError> =>
  Effect.gen(function* () {
    if (show && Option.isSome(output)) {
      return yield* new CliError({
        message: "--show takes one file and writes none",
        exitCode: USAGE_EXIT_CODE,
      });
    }
    const compiled = yield* reading;
    if (show) return yield* print(compiled.text.trimEnd());
    if (Option.isNone(output) && /\.bin$/i.test(input)) {
      const message = `${input} is named as a binary; give its text file, or use --show to print it`;
      return yield* new CliError({ message, exitCode: USAGE_EXIT_CODE });
    }
    yield* write(
      input,
      Option.getOrElse(output, () => `${input}.bin`),
      compiled,
    );
  });
