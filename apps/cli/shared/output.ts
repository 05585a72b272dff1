import process from "node:process";
import * as Effect from "effect/Effect";
import { CliError, describeError } from "./cli-error.ts";

// A failed write is reported to its caller. Without a listener it would also end the process with a stack trace.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

const CLEAR_LINE = "\r\u001b[K";
let statusIsShown = false;

/** Escapes control and direction characters, but not line feeds, so that text cannot steer a terminal. */
export const printable = (text: string): string =>
  text.replace(/(?!\n)[\p{Cc}\p{Bidi_Control}]/gu, (character) => {
    const code = character.charCodeAt(0);
    return code < 0x100
      ? `\\x${code.toString(16).padStart(2, "0")}`
      : `\\u${code.toString(16).padStart(4, "0")}`;
  });

/** Shows a passing line on stderr if that is a terminal. The next one, or `say`, replaces it. */
export const showStatus = (text: string): void => {
  if (!process.stderr.isTTY || (text === "" && !statusIsShown)) return;
  statusIsShown = text !== "";
  process.stderr.write(CLEAR_LINE + printable(text).slice(0, (process.stderr.columns || 80) - 1));
};

/** Writes a line to stderr, where all goes that is not a result. */
export const say = (text: string): void => {
  showStatus("");
  process.stderr.write(`${printable(text)}\n`);
};

/** Writes to stdout as it is, and waits until it has gone, so that a slow reader slows the command. */
export const writeOutput = (output: string | Uint8Array): Effect.Effect<void, CliError> =>
  Effect.async((resume) => {
    process.stdout.write(output, (error) =>
      resume(
        error ? new CliError({ message: `Cannot write the output: ${describeError(error)}` }) : Effect.void,
      ),
    );
  });

/** Writes a line of a result to stdout. */
export const print = (text: string): Effect.Effect<void, CliError> => writeOutput(`${printable(text)}\n`);

/** One line of JSON. The standard form leaves the higher controls, direction marks and Unicode line ends as they are. */
export const toJson = (value: unknown): string =>
  JSON.stringify(value).replace(
    /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );

/** Writes a value to stdout as one line of JSON. */
export const printJson = (value: unknown): Effect.Effect<void, CliError> => writeOutput(`${toJson(value)}\n`);

export const flushOutput = (): Promise<unknown> =>
  Promise.all(
    [process.stdout, process.stderr].map((stream) => new Promise((resolve) => stream.write("", resolve))),
  );
