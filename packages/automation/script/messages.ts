import { equalBytes, fromHex, MAX_MESSAGE_SIZE, toHex } from "@ddcmp/codec";
import * as Either from "effect/Either";
import { describeTest, passes, showValue } from "./arguments.ts";
import { usageError } from "./errors.ts";

const BYTES_SHOWN = 48;
/** The longest message, written as `0x00, ` for each byte, with room to spare. */
const LONGEST_HEX = 8 * MAX_MESSAGE_SIZE;

/** Bytes to send: as they are, as text in UTF-8, or as `{ hex: "01 ff" }`. A received message will do too. */
export type MessageInput = Uint8Array | ReadonlyArray<number> | string | { readonly hex: string };

/** A message that has come. */
export interface ScriptMessage {
  readonly data: Uint8Array<ArrayBuffer>;
  /** Its bytes read as UTF-8. */
  readonly text: string;
  /** Its bytes as hexadecimal, with no separator. */
  readonly hex: string;
}

/**
 * The message that is wanted: exactly these bytes (in `hex`, `??` is any byte), a pattern, or a predicate.
 * A pattern sees one character for each byte, so `/^\x81/` means the byte 81.
 */
export type MessageMatch = MessageInput | RegExp | ((message: ScriptMessage) => unknown);

export interface Matcher<Item> {
  readonly wanted: string;
  test(item: Item): boolean;
}

export const toMessage = (data: Uint8Array): ScriptMessage => ({
  data: data as Uint8Array<ArrayBuffer>,
  get text() {
    return new TextDecoder("utf-8", { ignoreBOM: true }).decode(data);
  },
  get hex() {
    return toHex(data);
  },
});

const oneCharacterEach = (bytes: Uint8Array): string => String.fromCharCode(...bytes);

/** Plain text in quotes, and anything else in hexadecimal, so that it is safe to print. */
export const describeBytes = (bytes: Uint8Array, most = BYTES_SHOWN): string => {
  const shown = bytes.subarray(0, most);
  const text = oneCharacterEach(shown);
  const more = bytes.length > most ? `... (${bytes.length} bytes)` : "";
  return (
    (/^[ -~\r\n\t]*$/.test(text) ? JSON.stringify(text) : toHex(shown).replace(/..(?!$)/g, "$& ")) + more
  );
};

const hexOf = (input: unknown): string | undefined => {
  const hex = (input as { hex?: unknown } | null | undefined)?.hex;
  if (typeof hex !== "string") return undefined;
  if (hex.length > LONGEST_HEX) throw usageError(`hex may have ${LONGEST_HEX} characters at most`);
  return hex;
};

const readHex = (hex: string): Uint8Array =>
  Either.getOrThrowWith(fromHex(hex), ({ message }) => usageError(message));

/** A copy, since a script may reuse its buffer while the link still needs the bytes. */
export const toBytes = (input: MessageInput): Uint8Array => {
  if (typeof input === "string") return new TextEncoder().encode(input);
  if (input instanceof Uint8Array) return new Uint8Array(input);
  if (Array.isArray(input)) {
    const at = input.findIndex((byte) => byte !== (byte & 0xff));
    if (at === -1) return Uint8Array.from(input);
    throw usageError(`A byte is a whole number from 0 to 255, not ${showValue(input[at])}`);
  }
  const hex = hexOf(input);
  if (hex !== undefined) return readHex(hex);
  throw usageError(`A message is a Uint8Array, an array of bytes, text or { hex }, not ${showValue(input)}`);
};

const wildcardMatcher = (hex: string): Matcher<Uint8Array> => {
  const [low, high] = [readHex(hex.replaceAll("?", "0")), readHex(hex.replaceAll("?", "f"))];
  const fits = (byte: number, at: number): boolean => {
    const [least = 0, most = 0] = [low[at], high[at]];
    return (byte & ~(least ^ most)) === least;
  };
  return {
    wanted: hex
      .trim()
      .replace(/\s+/g, " ")
      .slice(0, 3 * BYTES_SHOWN),
    test: (data) => data.length === low.length && data.every(fits),
  };
};

export interface MessageMatcher extends Matcher<Uint8Array> {
  /** The bytes, if only they will do. */
  readonly exactly?: Uint8Array;
}

export const messageMatcher = (match: MessageMatch | undefined): MessageMatcher => {
  if (match === undefined) return { wanted: "any message", test: () => true };
  if (match instanceof RegExp) {
    // Unlike `test`, `search` keeps no place between calls.
    return {
      wanted: `a message matching ${match}`,
      test: (data) => oneCharacterEach(data).search(match) >= 0,
    };
  }
  if (typeof match === "function") {
    return {
      wanted: `a message that passes ${describeTest(match)}`,
      test: (data) => passes(match, toMessage(data)),
    };
  }
  const hex = hexOf(match);
  if (hex?.includes("?")) return wildcardMatcher(hex);
  const exactly = toBytes(match);
  return { wanted: describeBytes(exactly), exactly, test: (data) => equalBytes(data, exactly) };
};

/** A message that was not wanted, and where it first departs from the one that was. */
export const describeMismatch = (data: Uint8Array, { exactly }: MessageMatcher): string => {
  const at = exactly?.findIndex((byte, index) => index < data.length && byte !== data[index]) ?? -1;
  if (exactly === undefined || at === -1) return describeBytes(data);
  const [came, wanted] = [data, exactly].map((bytes) => toHex(bytes.subarray(at, at + 1)));
  return `${describeBytes(data)}; byte ${at} is ${came}, not ${wanted}`;
};
