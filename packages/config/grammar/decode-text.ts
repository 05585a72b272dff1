import * as Either from "effect/Either";
import { type ConfigFileError, refuse } from "./diagnostics.ts";

/** The largest file that is read, in bytes. */
export const MOST_BYTES = 4 * 1024 * 1024;

export const TOO_LARGE = "is larger than 4 MiB, the limit for a configuration or include file";

/** Bytes 0x80 to 0x9f. Some Node releases decode "windows-1252" as Latin-1, which has no curly quotes. */
const WINDOWS_1252 = "€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ";

const DOS_END_MARK = "\u001a";

const fromWindows1252 = (bytes: Uint8Array): string =>
  Array.from(bytes, (byte) => WINDOWS_1252[byte - 0x80] ?? String.fromCharCode(byte)).join("");

const fromUtf8 = (bytes: Uint8Array): string | undefined => {
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
};

/** A file that two editors have touched can hold both encodings, so each run of high bytes is judged alone. */
const fromMixed = (bytes: Uint8Array): string => {
  const parts: string[] = [];
  const ascii = new TextDecoder();
  const isHigh = (index: number): boolean => (bytes[index] ?? 0) >= 0x80;
  for (let start = 0, end = 0; start < bytes.length; start = end) {
    while (end < bytes.length && isHigh(end) === isHigh(start)) end++;
    const run = bytes.subarray(start, end);
    const text = ascii.decode(run);
    parts.push(text.includes("\ufffd") ? fromWindows1252(run) : text);
  }
  return parts.join("");
};

/** Without a byte-order mark, UTF-16 shows by the zero half of its ASCII characters. */
const utf16Order = (bytes: Uint8Array): "utf-16le" | "utf-16be" | undefined => {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  const head = bytes.subarray(0, 4096);
  const zeros = (parity: number): number => head.filter((byte, i) => byte === 0 && i % 2 === parity).length;
  const [even, odd] = [zeros(0), zeros(1)];
  if (Math.max(even, odd) < head.length / 4 || Math.min(even, odd) > head.length / 16) return undefined;
  return odd > even ? "utf-16le" : "utf-16be";
};

const decodeBytes = (bytes: Uint8Array): string => {
  const order = utf16Order(bytes);
  return order === undefined ? (fromUtf8(bytes) ?? fromMixed(bytes)) : new TextDecoder(order).decode(bytes);
};

/** Drops the DOS end mark, and the zeros that fill the last block of a file from VMS or a tape. */
const withoutPadding = (text: string): string => {
  let end = text.length;
  while (end > 0 && `\0${DOS_END_MARK}\n`.includes(text.charAt(end - 1))) end--;
  return text.slice(0, end);
};

/** Gives a file's text, with `\n` for each line end. `ifBinary` is the message for a file that is not text. @internal */
export const decodeText = (
  input: string | Uint8Array,
  file: string,
  ifBinary = "is not a text file",
): Either.Either<string, ConfigFileError> => {
  if (input.length > MOST_BYTES) return refuse(file, TOO_LARGE);
  const raw = typeof input === "string" ? input : decodeBytes(input);
  const text = withoutPadding(raw.replace(/\r\r\n|\r\n?|[\u2028\u2029]/g, "\n"))
    // Byte-order marks also stand in the middle of files that were joined.
    .replace(/[\ufeff\u200b\u2060\u00ad]/g, "");
  // biome-ignore lint/suspicious/noControlCharactersInRegex: these are what tell a binary from text
  if (/[\0-\x06]/.test(text) || (text === "" && raw.includes("\0"))) return refuse(file, ifBinary);
  // Settings after an end mark were added by a tool that does not know it, and are meant.
  return Either.right(text.replaceAll(DOS_END_MARK, " "));
};
