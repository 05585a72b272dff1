import { hexBytes, isHexAt } from "./hex-digits.ts";
import type { Cell, Run } from "./runs.ts";

const SPACE = 32;
/** Fewer could be part of a remark. */
const LEAST_PAIRS = 3;
const PAIRS = "05 06 c0 00 00 01 75 95";
/** Wider than any offset. */
const WORD = "0506c0000001759500";

/** The bytes that end a line, as pairs with a space between them or as one long word. */
export interface PlainTail {
  readonly start: number;
  readonly text: string;
  readonly bytes: Uint8Array;
  /** A few bytes of the same form. With them in its place, the line comes apart in the same way. */
  readonly standIn: string;
}

const startsWord = (line: string, at: number): boolean => at === 0 || line.charCodeAt(at - 1) === SPACE;

const isPairAt = (line: string, at: number): boolean =>
  at >= 0 && isHexAt(line, at) && isHexAt(line, at + 1) && startsWord(line, at);

export const findPlainTail = (line: string): PlainTail | undefined => {
  let end = line.length;
  while (end > 0 && line.charCodeAt(end - 1) === SPACE) end--;
  let start = end + 1;
  while (isPairAt(line, start - 3)) start -= 3;
  if (end + 1 - start >= 3 * LEAST_PAIRS) {
    const text = line.slice(start, end);
    return { start, text, bytes: hexBytes(text, 3), standIn: PAIRS.slice(0, text.length) };
  }
  start = end;
  while (start > 0 && isHexAt(line, start - 1)) start--;
  if (end - start < WORD.length || (end - start) % 2 === 1 || !startsWord(line, start)) return undefined;
  const text = line.slice(start, end);
  return { start, text, bytes: hexBytes(text), standIn: WORD };
};

/** The run of a plain tail. Most are read only in the usual way, which needs no cells. */
export class TailRun implements Run {
  readonly hasText = false;
  readonly lead: ReadonlyArray<Cell>;
  private readonly tail: string;
  private readonly start: number;
  private found: Cell[] | undefined;

  constructor(lead: ReadonlyArray<Cell>, tail: string, start: number) {
    this.lead = lead;
    this.tail = tail;
    this.start = start;
  }

  get cells(): ReadonlyArray<Cell> {
    this.found ??= this.tail.split(" ").map((text, at) => {
      const start = this.start + 3 * at;
      return { text, start, end: start + text.length };
    });
    return this.found;
  }
}
