import { hexBytes, isHexPairs, readGroups, swapped } from "./hex-digits.ts";
import type { Literal } from "./literals.ts";
import { type Cell, digitsOf, type Run } from "./runs.ts";

/** What a line offers to be read. */
export interface Written {
  readonly text: string;
  /** With what looked like a time, and the other things that were taken out of `text`. */
  readonly whole?: string;
  readonly run?: Run;
  readonly literal?: Literal;
}

/** One way in which a line may stand for bytes. */
export interface Notation {
  /** Ends the sentence "lines like it were read ...". The usual notation needs no telling. */
  readonly told?: string;
  /** Whether it gives the numbers other values than the usual notation, and does not just choose among them. */
  readonly changesValues?: boolean;
  read(line: Written): Uint8Array | undefined;
}

type Convert = (text: string) => string | undefined;

/** The longest stretch of cells that `convert` can turn into hexadecimal. */
const longest = (
  cells: ReadonlyArray<Pick<Cell, "text">> | undefined,
  convert: Convert,
): Uint8Array | undefined => {
  let best = "";
  let current = "";
  for (const { text } of cells ?? []) {
    const digits = convert(text);
    current = digits === undefined ? "" : current + digits;
    if (current.length >= best.length) best = current;
  }
  return best === "" ? undefined : hexBytes(best);
};

export const asHex: Convert = (text) => {
  if (isHexPairs(text)) return text;
  const digits = digitsOf(text);
  return isHexPairs(digits) ? digits : undefined;
};

const swap = (digits: string | undefined): string | undefined => digits && swapped(digits);

const inRadix =
  (radix: number, form: RegExp, size = 1): Convert =>
  (text) => {
    if (/^(0x|')/i.test(text)) return asHex(text);
    const value = /^-0x/i.test(text)
      ? Number.parseInt(text, 16)
      : form.test(text)
        ? Number.parseInt(text, radix)
        : Number.NaN;
    const limit = 256 ** size;
    return value >= -128 && value < limit
      ? swap(((value + limit) % limit).toString(16).padStart(2 * size, "0"))
      : undefined;
  };

/** A wide space ends the bytes, unless only more of the same follows it. */
export const beforeColumn = ({ text, run }: Written): ReadonlyArray<Cell> => {
  const cells = run?.cells ?? [];
  if (!run?.lead.length || run.hasText || cells.length < 2) return cells;
  const width = cells[0]?.text.length ?? 0;
  const gapAt = cells.findLastIndex(
    (cell, at) =>
      at > 0 &&
      cell.start - (cells[at - 1] as Cell).end > (width > 2 ? 1 : 2) &&
      /^(\s+|\s+\|)$/.test(text.slice(cells[at - 1]?.end, cell.start)),
  );
  if (gapAt === -1) return cells;
  const goesOn = cells.slice(gapAt).every((cell) => cell.text.length === width);
  const columnFollows = /^ {2,}\S/.test(text.slice(cells.at(-1)?.end));
  return goesOn || columnFollows ? cells : cells.slice(0, gapAt);
};

const fromCells = (told: string, convert: Convert, pick = (line: Written) => line.run?.cells): Notation => ({
  told,
  changesValues: convert !== asHex,
  read: (line) => (line.literal?.isBinary ? undefined : longest(pick(line), convert)),
});

const withoutCount = (line: Written): ReadonlyArray<Cell> => {
  const cells = beforeColumn(line);
  const size = longest(cells.slice(1), asHex)?.length;
  return [10, 16].some((radix) => Number.parseInt(cells[0]?.text ?? "", radix) === size)
    ? cells.slice(1)
    : cells;
};

export const USUAL: Notation = {
  read: (line) => (line.literal?.isBinary ? line.literal.bytes : longest(beforeColumn(line), asHex)),
};

/** Every digit of a line that has nothing else but punctuation and a comment. */
export const WHOLE: Notation = {
  read({ text, whole = text }) {
    const bytes = readGroups(
      whole
        .replace(/(#|\/\/).*/, "")
        .replace(/\\x|[;{}[\]()"'\ufffd-]/g, " ")
        .replace(/\b0x([\da-f])\b/gi, "0$1"),
    );
    return typeof bytes === "string" || bytes.length === 0 ? undefined : bytes;
  },
};

export const BASE64: Notation = {
  told: "as Base64",
  changesValues: true,
  read({ text }) {
    const word = /(?:^|[\s"':=,])([A-Za-z\d+/]+={0,2})["',\s}]*$/.exec(text)?.[1];
    return word && word.length % 4 === 0
      ? Uint8Array.from(atob(word), (character) => character.charCodeAt(0))
      : undefined;
  },
};

export const QUOTED: Notation = { told: "as text in quotes", read: ({ literal }) => literal?.bytes };

export const REMARK: Notation = { read: () => undefined };

export const SWAPPED = fromCells(
  "as words with the low byte first",
  (text) => swap(asHex(text)),
  beforeColumn,
);

const PAIR = /(?<![\w.])(?:0x)?[\da-f]{2}(?![\w.])/gi;

/** In order of preference, where the CRCs like two equally. */
export const NOTATIONS: ReadonlyArray<Notation> = [
  USUAL,
  WHOLE,
  SWAPPED,
  fromCells("with the first number as a length", asHex, withoutCount),
  fromCells("without the first number", asHex, (line) => beforeColumn(line).slice(1)),
  fromCells("without the first two numbers", asHex, (line) => beforeColumn(line).slice(2)),
  fromCells("without the last number", asHex, (line) => beforeColumn(line).slice(0, -1)),
  fromCells("with the first number as bytes too", asHex, (line) => [
    ...(line.run?.lead ?? []),
    ...beforeColumn(line),
  ]),
  fromCells("as decimal", inRadix(10, /^-?\d{1,3}$/)),
  fromCells("as hexadecimal without leading zeros", (text) =>
    asHex(text.replace(/^f{6}(?=..$)/i, "").padStart(2, "0")),
  ),
  fromCells("as octal", inRadix(8, /^[0-7]{1,4}$/)),
  fromCells("as octal words with the low byte first", inRadix(8, /^[0-7]{1,6}$/, 2)),
  fromCells("as binary", inRadix(2, /^[01]{8}$/), (line) =>
    [...(line.run?.lead ?? []), ...(line.run?.cells ?? [])].slice(line.text.includes(":") ? 1 : 0),
  ),
  {
    told: "as every pair of digits, whatever stands between them",
    read: ({ text, literal }) =>
      literal?.isBinary
        ? undefined
        : longest(
            text
              .replace(/(?:^|\s)(?:#(?!\$)|\/\/).*/, "")
              .match(PAIR)
              ?.map((text) => ({ text })),
            asHex,
          ),
  },
  QUOTED,
  BASE64,
];
