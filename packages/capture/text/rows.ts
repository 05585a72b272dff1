import { beginsLikeFrame } from "../headers.ts";
import { findLiteral } from "./literals.ts";
import { markOf, nameOf, skeletonOf } from "./marks.ts";
import { asHex, beforeColumn, type Notation, USUAL, WHOLE, type Written } from "./notations.ts";
import { OdCharacters } from "./od-characters.ts";
import { digitsOf, type Run, runsIn } from "./runs.ts";
import { Strace, type Transfer } from "./strace.ts";
import { type Stamp, takeTime } from "./times.ts";

/** A line, taken apart as far as its form allows. What its numbers mean is left to the judge. */
export interface Row extends Written {
  readonly number: number;
  /** Rows of one shape are read in one notation. */
  readonly shape: string;
  readonly stamp?: Stamp;
  /** The text before the numbers, and the source that it marks or may name. */
  readonly label: string;
  readonly mark?: string;
  readonly name?: string;
  /** The last line that was plainly not bytes. */
  readonly heading: string;
  readonly isIndented: boolean;
  readonly offset?: string;
  /** Whether its form alone says that it holds bytes of the line, be they ever so damaged. */
  readonly looksLikeData: boolean;
  /** A word among the bytes that is not one. */
  readonly typo?: string;
  /** The writer left out what follows. */
  readonly isElided?: boolean;
  /** It stands for the row before it again: up to the next offset, or for so many bytes or times. */
  readonly repeat?: "toNextOffset" | { readonly bytes: number } | { readonly times: number };
  readonly transfer?: Transfer;
  readonly readings: Map<Notation, Uint8Array | undefined>;
}

export const bytesOf = (row: Row, notation: Notation): Uint8Array | undefined => {
  if (!row.readings.has(notation)) row.readings.set(notation, notation.read(row));
  return row.readings.get(notation);
};

/** What is never a byte: casts, comments in C, and numbers that say what they are. */
const CLUTTER =
  /\((?:unsigned |signed )?(?:byte|char|u?int8_t)\) ?|\.toU?Byte\(\)|\/\*.{0,200}?\*\/|\[\d+\](?= ?=)|\b(?:len|length|size|count|from|to|pid|fd)\s?[=:]\s?\d+\b(?![.:]\d)|\b\d+ (?:bytes?|octets?)\b/gi;
const SMALL_WORDS = /^(?:[a-z]{3}|to|or|is|in|of|vs|at|as|on|by|if|it|no|so|we|ok|i)$/i;
/** In letters. More is a sentence about something. */
const LONGEST_LABEL = 24;
/** The numbers above the columns of a dump. */
const RULER = /^(?: {6,}|\D+)00 01 02 03 04 05 06 07 {1,2}08 09 0a 0b 0c 0d 0e 0f(?![ \t]+[\da-f]{2}\b)/i;
export const ASIDE = "aside";
const WIDEST_SPACE = 200;
const SAME_ROWS = /\b([\dA-F]{4,}) thru ([\dA-F]{4,}) same as above/;
const SAME_LINE = /same as above \((\d+) times?\)/;

const tidy = (line: string): string =>
  line
    .replace(/[\u2018-\u201b]/g, "'")
    .replace(/[\u201c-\u201f]/g, '"')
    .replace(/[\u2010-\u2014\u2212]/g, "-")
    .replace(/[\u00a0\u200b\ufffd]/g, " ")
    // No column is wider, and patterns that try each space would take for ever.
    .replace(/\s{8,}/g, (spaces) => spaces.slice(0, WIDEST_SPACE))
    .replace(/^\s*(?:```|~~~)[\w+-]*$/, "")
    .trimEnd();

/** Bytes with dashes or dots between them would be one word. */
const spaced = (text: string): string =>
  text.replace(/(?<![\w.-])[\da-f]{2}(?:(?:-[\da-f]{2})+|(?:\.[\da-f]{2}){4,})(?![\w.-])/gi, (bytes) =>
    bytes.replace(/[.-]/g, " "),
  );

const weightOf = ({ cells, hasText }: Run): number =>
  hasText
    ? Number.POSITIVE_INFINITY
    : cells.reduce((sum, { text }) => sum + (text.length >= 12 ? text.length : Math.min(2, text.length)), 0);

const isFrame = (text: string, run: Run): boolean => {
  const bytes = USUAL.read({ text, run });
  return bytes !== undefined && beginsLikeFrame(bytes);
};

/** A slip of the finger: a short word with bytes on both sides, or that cuts a header short. */
const typoIn = (line: Written, label: string): string | undefined => {
  if (line.run?.hasText || line.literal?.isBinary) return undefined;
  const cells = beforeColumn(line);
  const [only] = cells;
  const isLong = label === "" ? /^(?:05.{11}|.{21})/ : /^(?:05|81|90)(?=.*[a-f]).{13}/i;
  if (cells.length === 1 && only && isLong.test(only.text) && !asHex(only.text)) return only.text;
  if (
    cells.length >= 3 &&
    cells.every(({ text }) => asHex(text)) &&
    cells.at(-1)?.end === line.text.length &&
    label === ""
  )
    return undefined;
  const text = line.text.slice(0, line.run?.lead.length ? 80 : 4000).replace(/(#|\/\/| {3}|\|).*/, "");
  const among = /(?<![\w:.])(?:[\da-f]{2}[ ,]+){2}(?![\da-f]{2}\b)(\w{1,3})(?:[ ,]+[\da-f]{2}\b){2}/i.exec(
    text,
  );
  const word = (among ??
    /^\s*(?:05|81|90) (?:[\da-f]{2} ){0,6}(?![\da-f]{2}\b)(\w{1,2})(?: [\da-f]{2})*$/i.exec(text))?.[1];
  return word && !SMALL_WORDS.test(word) ? word : undefined;
};

/** Takes lines apart. It remembers the heading above them, and the width of a dump's offsets. */
export class RowParser {
  private readonly strace = new Strace();
  private readonly od = new OdCharacters();
  private heading = "";
  /** Part of the shape of bare rows, since a log may dump other things than the line's bytes. */
  private logEntry = "";
  private offsetWidth: number | undefined;
  private followsColons = false;

  parse(line: string, number: number): Row[] {
    const whole = tidy(this.od.rewrite(line));
    // Three bytes with colons look like a time of day.
    const isBytes = this.followsColons && /^[\s\d:]+$/.test(whole);
    if (!isBytes)
      this.followsColons = /(\w\w:){3}\w\w:?$/.test(whole.slice(-12)) && !whole.trim().includes(" ");
    const { stamp, rest } = isBytes ? { rest: whole } : takeTime(whole);
    const base = {
      number,
      stamp,
      text: "",
      label: "",
      shape: "",
      heading: this.heading,
      looksLikeData: false,
      isIndented: /^(\t| {4})\S/.test(line),
    };
    const special = this.special(rest);
    if (special) return [{ ...base, ...special, readings: new Map() }];
    const plain = spaced(rest);
    const hasText = (text: string): boolean => runsIn(text).at(-1)?.hasText === true;
    const uncluttered = plain.replace(CLUTTER, " ").trimEnd();
    // What looks like clutter or dashed bytes may be the text of a dump's row.
    const text = uncluttered !== rest && hasText(rest) ? rest : uncluttered;
    const runs = runsIn(text);
    const frames = runs.length > 1 && !runs.at(-1)?.hasText ? runs.filter((run) => isFrame(text, run)) : [];
    if (frames.length < 2 || WHOLE.read({ text: whole }))
      return [this.row({ ...base, whole }, text, runs, rest)];
    // A sentence may quote several frames.
    return frames.map((run, at) => {
      const part = text.slice(frames[at - 1]?.cells.at(-1)?.end, run.cells.at(-1)?.end);
      return this.row(base, part, runsIn(part), part);
    });
  }

  private special(text: string): Partial<Row> | undefined {
    const transfer = this.strace.read(text);
    if (transfer) return { transfer };
    const [, from, to] = SAME_ROWS.exec(text) ?? [];
    if (from && to) return { repeat: { bytes: Number.parseInt(to, 16) - Number.parseInt(from, 16) + 1 } };
    const times = SAME_LINE.exec(text)?.[1];
    if (times) return { repeat: { times: Number(times) } };
    const word = this.offsetWidth === undefined ? "" : text.replace(/^[\s>]+/, "");
    if (word === "*") return { repeat: "toNextOffset" };
    // A dump ends with its length.
    if (word.length >= 6 && word.length === this.offsetWidth && /^0[\da-f]+$/i.test(word))
      return { offset: word };
    return undefined;
  }

  private row(base: Omit<Row, "readings">, text: string, runs: Run[], original: string): Row {
    const run = runs.reduce<Run | undefined>(
      (best, each) => (best && weightOf(best) > weightOf(each) ? best : each),
      undefined,
    );
    const found =
      run?.hasText || /^\s*(#|\/\/)/.test(text)
        ? undefined
        : findLiteral(original.replace(/^([^"'\\]*?)(?:\/\*.*?\*\/|\s\/\/.*|\s# .*)/, "$1"));
    const isLiteral =
      found?.isBinary === true && !(run && run.cells.length >= 8 && run.cells.length > found.bytes.length);
    const literal = found && { ...found, isBinary: isLiteral };
    const last = run?.lead.at(-1);
    const offset =
      !isLiteral &&
      last &&
      /^\d/.test(last.text) &&
      run?.cells[0] &&
      !/[<>]/.test(text.slice(last.end, run.cells[0].start))
        ? last.text.replace(/^0x/, "")
        : undefined;
    const start = offset ? last?.start : run?.cells[0]?.start;
    const label = (isLiteral ? original.slice(0, found.start) : text.slice(0, start)).replace(
      /^[\s`{[("']+$/,
      "",
    );
    const after =
      isLiteral || run?.hasText
        ? ""
        : text.slice(run?.cells.at(-1)?.end ?? text.length).replace(/(#|\/\/).*/, "");
    const size = isLiteral ? found.bytes.length : run ? weightOf(run) / 2 : 0;
    const words = skeletonOf(label);
    const remark = size < 4 && !offset ? skeletonOf(after) : "";
    const mark = markOf(label);
    const isBare = words === "" && remark === "" && (size > 0 || literal !== undefined);
    const form = isLiteral
      ? "escapes"
      : `${offset?.length ?? ""}${offset ? text[last?.end ?? 0] : ""}${literal && !offset ? "quoted" : ""}`;
    const width = offset || isLiteral || digitsOf(run?.cells[0]?.text ?? "").length <= 2 ? "" : "wide";
    // These look like bytes, but count only if a frame needs them.
    const isAside = RULER.test(text) || (/^Data \(/.test(this.heading) && /^\s+Data: /.test(text));
    const entry = isBare && mark === undefined ? this.logEntry : "";
    const isYaml = this.heading.includes("!!binary") && /^\s+[\w+/=]+$/.test(original);
    const row: Row = {
      ...base,
      text: isYaml ? original : text,
      run,
      literal,
      label,
      mark,
      name: nameOf(label),
      offset,
      shape: isYaml ? "base64" : isAside ? ASIDE : [words, form, width, remark, entry].join("|"),
      looksLikeData:
        !isAside &&
        (isBare
          ? entry === ""
          : mark !== undefined && words.length <= LONGEST_LABEL && skeletonOf(after) === "") &&
        (size >= 3 || offset !== undefined),
      typo: typoIn({ text, run, literal }, label),
      isElided:
        (!offset && /^,? ?(\.{3}(?!\.)|…|\[\.{3}\])/.test(after)) || /^\s*(\.{3}|…|\[\.{3}\])$/.test(text),
      readings: new Map(),
    };
    if (offset?.startsWith("000") && offset.length <= 8) this.offsetWidth = offset.length;
    if (!isBare && !isYaml && size < 3 && !offset && text.trim() !== "") {
      this.heading = original.slice(0, 200);
      this.logEntry = base.stamp && !/ (IP6?|TCP|UDP) /.test(original) ? skeletonOf(text) : "";
    }
    return row;
  }
}
