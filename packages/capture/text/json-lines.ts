import { TraceError } from "../entry.ts";
import { notHex, readGroups } from "./hex-digits.ts";
import type { LineReader } from "./lines.ts";

const SHAPE = 'a line must be JSON such as {"ms": 0, "from": "a", "hex": "0506c00000017595"}';

const readTime = (ms: unknown): number | undefined =>
  typeof ms === "number" || (typeof ms === "string" && /^\d+(\.\d+)?$/.test(ms)) ? Number(ms) : undefined;

const parse = (line: string): Record<string, unknown> => {
  try {
    return Object(JSON.parse(line));
  } catch {
    return {};
  }
};

/** With `delivered`, a chunk that the line damaged is read as it arrived, and not as it was sent. */
export const jsonLines = (delivered: boolean): LineReader => ({
  longest: 16 * 1024 * 1024,
  *read(text, number) {
    const line = text.trim();
    // A remark or a fence has none of the marks that even a broken record would have.
    if (/^(#|\/\/)/.test(line) || !/[{}]|"hex"|[\da-f]{8}/i.test(line)) return;
    // The records may be those of an array.
    const record = parse(line.replace(/^\[|[,\]]$/g, ""));
    const { ms, from } = record;
    const hex = (delivered ? record.delivered : undefined) ?? record.hex;
    if (typeof hex !== "string") throw new TraceError(`line ${number}: ${SHAPE}`);
    const bytes = readGroups(hex);
    if (typeof bytes === "string") throw new TraceError(notHex(number, bytes));
    const name = typeof from === "object" && from !== null ? JSON.stringify(from) : from;
    yield {
      bytes,
      ms: readTime(ms),
      source: name === undefined || name === null ? undefined : String(name).slice(0, 200),
    };
  },
});
