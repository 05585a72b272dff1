// Output that needs no Effect. `output.ts` has the rest.
import process from "node:process";
import { standardError, writeStandardOutput } from "@ddcmp/ready/plain";
import { describeError, Failure } from "./failure.ts";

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
  if (text === "" ? !statusIsShown : !(process.stderr.isTTY && standardError.isIdle)) return;
  statusIsShown = text !== "";
  standardError.add(CLEAR_LINE + printable(text).slice(0, (process.stderr.columns || 80) - 1));
};

/** Writes a line to stderr, where all goes that is not a result. It never waits, and never fails. */
export const say = (text: string): void => {
  showStatus("");
  standardError.add(`${printable(text)}\n`);
};

/** One line of JSON. The standard form leaves the higher controls, direction marks and Unicode line ends as they are. */
export const toJson = (value: unknown): string =>
  JSON.stringify(value).replace(
    /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );

/** Writes to stdout as it is, and waits until the system has taken it, so that a slow reader slows the command. */
export const writeResult = (output: string | Uint8Array): Promise<void> => {
  showStatus("");
  return writeStandardOutput(output).catch((error: unknown) => {
    throw new Failure(`Cannot write the output: ${describeError(error)}`);
  });
};

/** Writes lines of a result to stdout. */
export const printLines = (text: string): Promise<void> => writeResult(`${printable(text)}\n`);
