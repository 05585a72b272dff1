// Output that needs no Effect. `output.ts` has the rest.
import process from "node:process";
import { describeError, Failure } from "./failure.ts";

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

/** One line of JSON. The standard form leaves the higher controls, direction marks and Unicode line ends as they are. */
export const toJson = (value: unknown): string =>
  JSON.stringify(value).replace(
    /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );

export const flushOutput = (): Promise<unknown> =>
  Promise.all(
    [process.stdout, process.stderr].map((stream) => new Promise((resolve) => stream.write("", resolve))),
  );

/** Writes lines of a result to stdout, and waits until they have gone, so that a slow reader slows the command. */
export const printLines = (text: string): Promise<void> =>
  new Promise((resolve, reject) => {
    process.stdout.write(`${printable(text)}\n`, (error) =>
      error ? reject(new Failure(`Cannot write the output: ${describeError(error)}`)) : resolve(),
    );
  });
