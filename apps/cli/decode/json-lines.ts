import { fromHex } from "@ddcmp/codec";
import * as Either from "effect/Either";
import { InputError } from "./reader.ts";
import type { LineReader } from "./text-reader.ts";

const SHAPE = 'a line must be JSON such as {"ms": 0, "from": "a", "hex": "0506c00000017595"}';

const readTime = (ms: unknown): number | undefined =>
  typeof ms === "number" || (typeof ms === "string" && /^\d+(\.\d+)?$/.test(ms)) ? Number(ms) : undefined;

/** With `delivered`, a chunk that the line damaged is read as it arrived, and not as it was sent. */
export const jsonLines = (delivered: boolean): LineReader =>
  function* (line) {
    if (/^(#|\/\/|$)/.test(line)) return;
    const record: Record<string, unknown> = Object(Either.getOrUndefined(Either.try(() => JSON.parse(line))));
    const { ms, from } = record;
    const hex = (delivered ? record.delivered : undefined) ?? record.hex;
    if (typeof hex !== "string") throw new InputError(SHAPE);
    yield {
      bytes: Either.getOrThrowWith(fromHex(hex), ({ message }) => new InputError(message)),
      ms: readTime(ms),
      source: from === undefined || from === null ? undefined : String(from).slice(0, 200),
    };
  };
