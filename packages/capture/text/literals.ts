const ESCAPES: Record<string, number> = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13, e: 27 };
const CHARACTER = /\\(?:x([\da-fA-F]{1,2})|u00([\da-fA-F]{2})|([0-3][0-7]{2}|[0-7]{1,2})|(.))|./gs;
const NUMERIC_ESCAPE = /\\(?:x[\da-fA-F]|u00|[0-7])/;

/** The bytes of the inside of a string, as C, Python, Java and strace write one. */
export const unescaped = (text: string): Uint8Array => {
  const bytes: number[] = [];
  for (const [whole, hex, unicode, octal, letter] of text.matchAll(CHARACTER)) {
    const digits = hex ?? unicode ?? octal;
    if (digits) bytes.push(Number.parseInt(digits, octal ? 8 : 16));
    else bytes.push(letter ? (ESCAPES[letter] ?? letter.charCodeAt(0)) : whole.charCodeAt(0));
  }
  return Uint8Array.from(bytes);
};

export interface Quoted {
  readonly start: number;
  readonly end: number;
  readonly inside: string;
}

const closingAt = (line: string, from: number, quote: string): number => {
  let at = from;
  while (at < line.length && line[at] !== quote) at += line[at] === "\\" ? 2 : 1;
  return at;
};

/** The strings of a line. An apostrophe within a word opens none. */
export const quotedIn = (line: string): Quoted[] => {
  const found: Quoted[] = [];
  const opening = /(?<!\w)[bBuU]?(')|[bB]?(")/g;
  for (let match = opening.exec(line); match; match = opening.exec(line)) {
    const end = closingAt(line, opening.lastIndex, match[1] ?? '"');
    found.push({ start: match.index, end: end + 1, inside: line.slice(opening.lastIndex, end) });
    opening.lastIndex = end + 1;
  }
  return found;
};

export interface Literal {
  readonly start: number;
  readonly end: number;
  readonly bytes: Uint8Array;
  /** Whether it is written as only bytes are, and so is neither prose nor digits in quotes. */
  readonly isBinary: boolean;
}

/** The first string of bytes in a line, or else its first string, joined with its neighbours. */
export const findLiteral = (line: string): Literal | undefined => {
  if (!/["'\\]/.test(line)) return undefined;
  const strings = quotedIn(line);
  const isBinary = ({ start, inside }: Quoted): boolean =>
    NUMERIC_ESCAPE.test(inside) || (line[start] === "b" && /[^\da-f ]/i.test(inside));
  const bare = line.search(/\\x[\da-f]{2}/i);
  if (bare !== -1 && !strings.some(({ start, end }) => start < bare && bare < end)) {
    const text = line
      .slice(bare)
      .replace(/\s+(?=\\x)/g, "")
      .replace(/(?:\s|["']\W*$).*/s, "");
    return { start: bare, end: line.length, bytes: unescaped(text), isBinary: true };
  }
  const touches = (at: number): boolean => {
    const [left, right] = [strings[at], strings[at + 1]];
    return left !== undefined && right !== undefined && /^[\s,+]*$/.test(line.slice(left.end, right.start));
  };
  let first = Math.max(0, strings.findIndex(isBinary));
  let last = first;
  while (touches(first - 1) && !line.slice(strings[first - 1]?.end, strings[first]?.start).includes(","))
    first--;
  while (touches(last)) last++;
  const joined = strings.slice(first, last + 1);
  if (joined[0] === undefined) return undefined;
  const bytes = Uint8Array.from(joined.flatMap(({ inside }) => [...unescaped(inside)]));
  return { start: joined[0].start, end: joined.at(-1)?.end ?? 0, bytes, isBinary: joined.some(isBinary) };
};
