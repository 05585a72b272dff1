import { hexBytes, isHexAt, isHexPairs, swapped } from "./hex-digits.ts";

/** A word that could be a number in some notation. */
export interface Cell {
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

/** Numbers side by side in a line. */
export interface Run {
  /** Those that their form sets apart from the bytes: an offset, a length, the number of a line. */
  readonly lead: ReadonlyArray<Cell>;
  readonly cells: ReadonlyArray<Cell>;
  /** Whether the same bytes follow as text, which proves where they end. */
  readonly hasText: boolean;
}

const WORD = /'[^'\\]'(?=\s*[,}\]])|(?:[$&]|(?<![\w-])-)?\w+(?:[.-]\w+)*/g;
const NUMBER = /^(?:-?(?:0x|\$|&h)?[\da-f]+[hu]?|'.')$/i;
const JOINER = /^[\s,;:|{}[\]()<>"'`+\\/-]*$/;
const COMMENT = /(?:^|[\s;,])(?:#(?!\d)|\/\/)|^\s*#/;
const WIDEST_ROW = 64;

/** Hexadecimal digits without the marks that languages put around them. */
export const digitsOf = (text: string): string => {
  if (isHexPairs(text)) return text;
  if (text.startsWith("'")) return text.charCodeAt(1).toString(16).padStart(2, "0");
  const digits = text.replace(/^(?:0x|\$|&h)|[hu]$/gi, "");
  if (digits === text) return text;
  // Assemblers put 0 before a number that starts with a letter, and C widens a negative char.
  return digits.replace(/^(?:0|f{6})(?=..$)/i, "").padStart(2, "0");
};

/** Not a space, nor any of `.|<>`, which dumps put around their text and in place of other bytes. */
const isVisible = (code: number): boolean =>
  code > 32 && code < 127 && code !== 46 && code !== 124 && code !== 60 && code !== 62;

/** Whether the rest of a line is these bytes as text. */
const shows = (line: string, start: number, digits: string): boolean => {
  let at = start;
  let width = 0;
  const nextVisible = (): number => {
    while (at < line.length && !isVisible(line.charCodeAt(at))) at++;
    return at < line.length ? line.charCodeAt(at++) : -1;
  };
  for (const byte of hexBytes(digits)) {
    if (byte !== 32 && byte !== 0xa0) width++;
    if (isVisible(byte) && nextVisible() !== byte) return false;
  }
  return line.length - start >= width && nextVisible() === -1;
};

/** How many cells are followed by their own bytes as text; 0 if none. */
const cellsBeforeText = (line: string, cells: ReadonlyArray<Cell>): number => {
  const words: string[] = [];
  let size = 0;
  let count = 0;
  // In a table, a short column is padded out to its border.
  const length = line.endsWith(" |") ? line.slice(0, -1).trimEnd().length : line.length;
  for (const { text, end } of cells) {
    size += text.length / 2;
    if (size > WIDEST_ROW || end === line.length || !isHexPairs(text)) break;
    words.push(text);
    let start = end;
    while (line[start] === " " || line[start] === "\t") start++;
    const isApart = size >= 8 || start - end > 1 || line[end] === "\t" || line[start] === "|";
    if (!isApart || length - start > size + 6) continue;
    if (
      shows(line, start, words.join("")) ||
      (size > words.length && shows(line, start, words.map(swapped).join("")))
    )
      count = words.length;
  }
  return count;
};

/** How many cells at the start are parted from the rest in another way than the rest from each other. */
const leadOf = (line: string, cells: ReadonlyArray<Cell>): number => {
  const joiner = (at: number): string => line.slice(cells[at]?.end, cells[at + 1]?.start);
  if (cells.length === 1) return /^:(\s|$)/.test(joiner(0)) ? 1 : 0;
  let lead = 0;
  const usual = cells.length === 2 ? "," : joiner(Math.min(cells.length - 2, 6));
  for (let at = 0; at < Math.min(4, cells.length - 1); at++) {
    const mark = (cells.length === 2 ? /[:/]\s/ : /[:\])>|/,;]/).exec(joiner(at))?.[0];
    const isInFrame = at > 0 && /^(0x)?(05|81|90)$/.test(cells[0]?.text ?? "");
    if (mark && !usual.includes(mark) && !isInFrame) lead = at + 1;
  }
  const [first, second] = [cells[lead]?.text.replace(/^0x/, "") ?? "", cells[lead + 1]?.text];
  const isRound = /^000|^\d.*0$/.test(first) || (first.length % 2 === 1 && first.startsWith("0"));
  const isWider =
    second !== undefined && first.length >= 4 && first.length <= 16 && first.length > digitsOf(second).length;
  // After a marked offset, a wide word and a narrow one are the end of a dump.
  return lead + (isRound && isWider && (lead === 0 || cells.length > lead + 2) ? 1 : 0);
};

const toRun = (line: string, all: Cell[]): Run => {
  const lead = all.slice(0, leadOf(line, all));
  const cells = all.slice(lead.length);
  const count = cellsBeforeText(line, cells);
  return { lead, cells: count > 0 ? cells.slice(0, count) : cells, hasText: count > 0 };
};

const wordAfter = (line: string, from: number): Cell | undefined => {
  // Most words are a pair of digits between spaces.
  if (line[from] === " " && line[from + 3] === " " && isHexAt(line, from + 1) && isHexAt(line, from + 2))
    return { text: line.slice(from + 1, from + 3), start: from + 1, end: from + 3 };
  WORD.lastIndex = from;
  const match = WORD.exec(line);
  return match ? { text: match[0], start: match.index, end: WORD.lastIndex } : undefined;
};

/** The runs of a line, as far as a comment or a column of text. */
export const runsIn = (line: string): Run[] => {
  const runs: Run[] = [];
  const comment = line.search(COMMENT);
  let cells: Cell[] = [];
  const close = (): void => {
    if (cells.length > 0) runs.push(toRun(line, cells));
    cells = [];
  };
  for (let word = wordAfter(line, 0); word; word = wordAfter(line, word.end)) {
    const { text, start } = word;
    if (comment !== -1 && start >= comment) break;
    const last = cells.at(-1);
    const isNumber = isHexPairs(text) || NUMBER.test(text);
    const isNext =
      last &&
      ((start === last.end + 1 && line[last.end] === " ") || JOINER.test(line.slice(last.end, start)));
    if (last && !(isNumber && isNext)) close();
    if (cells.length === 0 && runs.at(-1)?.hasText) return runs;
    if (isNumber) cells.push(word);
  }
  close();
  return runs;
};
