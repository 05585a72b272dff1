import { existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { parseConfig } from "@ddcmp/config";
import * as Effect from "effect/Effect";
import * as Either from "effect/Either";
import { CliError, describeError } from "../shared/cli-error.ts";
import { argument, type Given, optionalArgument, switchFlag } from "../shared/flags.ts";
import { print, say } from "../shared/output.ts";
import { replaceFile } from "./replace-file.ts";

/** What `dlicfg` and `tsicfg` are both told. */
export const compileFlags = {
  show: switchFlag("show", "Print the settings of a binary or text file as text, and write nothing"),
  input: argument("TEXT", "The configuration file to read"),
  output: optionalArgument(
    "BINARY",
    "The file to write (default: TEXT.bin). An old one is kept as BINARY.BAK",
  ),
};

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
  { input, output, show }: Given<typeof compileFlags>,
  reading: Effect.Effect<Compiled, Failure>,
): Effect.Effect<void, Failure | CliError> =>
  Effect.gen(function* () {
    if (show && output !== undefined) {
      return yield* new CliError({
        message: "--show takes one file and writes none",
        exitCode: USAGE_EXIT_CODE,
      });
    }
    const compiled = yield* reading;
    if (show) return yield* print(compiled.text.trimEnd());
    if (output === undefined && /\.bin$/i.test(input)) {
      const message = `${input} is named as a binary; give its text file, or use --show to print it`;
      return yield* new CliError({ message, exitCode: USAGE_EXIT_CODE });
    }
    yield* write(input, output ?? `${input}.bin`, compiled);
  });
