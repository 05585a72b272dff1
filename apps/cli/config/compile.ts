import { writeConfigBinary } from "@ddcmp/config";
import * as Effect from "effect/Effect";
import { CliError, describeError } from "../shared/cli-error.ts";
import { argument, type Given, optionalArgument, switchFlag } from "../shared/flags.ts";
import { print, say } from "../shared/output.ts";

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

const write = (input: string, output: string, { bytes, summary }: Compiled): Effect.Effect<void, CliError> =>
  Effect.try({
    try: () => {
      const { backup, kept } = writeConfigBinary(input, output, bytes);
      if (kept !== undefined) say(`Kept the old ${output}.BAK as ${kept}, since ddcmp did not make it`);
      say(`Wrote ${output} (${summary})${backup === undefined ? "" : `; the old one is ${backup}`}`);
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
