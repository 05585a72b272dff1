import { fromHex } from "@ddcmp/codec";
import * as Either from "effect/Either";
import { type Chunk, InputError } from "./reader.ts";
import type { LineReader } from "./text-reader.ts";

/** The most that one `*` of a dump may stand for. */
const MOST_REPEATED = 64 * 1024 * 1024;

/** Each gives a line's offset and its bytes, without the column of text that may follow. */
const DUMPS: ReadonlyArray<readonly [RegExp, "bytes" | "words" | "octal"]> = [
  // xxd and tcpdump
  [/^(?:0x)?([\da-f]{4,16}):\s+((?:[\da-f]{2,32}(?: |$)){1,256})(?: .*)?$/i, "bytes"],
  // hexdump -C
  [/^([\da-f]{7,16}) {2}([\da-f ]{2,800})\|.*\|$/i, "bytes"],
  // Wireshark
  [/^([\da-f]{4,8}) {2,3}((?:[\da-f]{2} {1,2}){0,15}[\da-f]{2}) {3}.*$/i, "bytes"],
  // od -t x1
  [/^([0-7]{7})((?: [\da-f]{2}){1,256})$/i, "octal"],
  // hexdump, which shows little-endian words
  [/^([\da-f]{7})((?: [\da-f]{4}){1,256})$/i, "words"],
];

const readBytes = (text: string): Uint8Array =>
  Either.getOrThrowWith(fromHex(text), ({ message }) => new InputError(message));

/** Bytes as programs and people list them: C and Python literals, dashes, and comments. */
const readList = (line: string): Uint8Array =>
  readBytes(
    line
      .replace(/(#|\/\/).*/, "")
      .replace(/\\x|[;{}[\]()"'\u2018-\u201f\u2010-\u2014\u200b\ufffd-]/g, " ")
      .replace(/\b0x([\da-f])\b/gi, "0$1"),
  );

export const hexLines = (): LineReader => {
  let dump: { radix: number; last: Uint8Array; next: number; repeats: boolean } | undefined;

  function* repeatUpTo(offset: number): Iterable<Chunk> {
    if (!dump?.repeats) return;
    const { last, next } = dump;
    if (offset - next > MOST_REPEATED) throw new InputError("a * stands for more than 64 MiB");
    for (let at = next; at < offset; at += last.length) yield { bytes: last };
    dump.repeats = false;
  }

  return function* (line) {
    if (dump !== undefined && line === "*") {
      dump.repeats = true;
      return;
    }
    // A dump ends with its length.
    if (dump !== undefined && /^[\da-f]{7,8}$/i.test(line))
      return yield* repeatUpTo(Number.parseInt(line, dump.radix));
    for (const [pattern, form] of DUMPS) {
      const [, digits = "", listed] = pattern.exec(line) ?? [];
      if (listed === undefined) continue;
      const radix = form === "octal" ? 8 : 16;
      const offset = Number.parseInt(digits, radix);
      const bytes = readBytes(form === "words" ? listed.replace(/(\w\w)(\w\w)/g, "$2$1") : listed);
      if (bytes.length === 0) continue;
      yield* repeatUpTo(offset);
      dump = { radix, last: bytes, next: offset + bytes.length, repeats: false };
      return yield { bytes };
    }
    yield { bytes: readList(line) };
  };
};
