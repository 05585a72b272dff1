import { beginsLikeFrame } from "../headers.ts";
import { findLiteral } from "./literals.ts";
import { markAfter, readLabel } from "./marks.ts";
import { asHex, beforeColumn, type Notation, REMARK, USUAL, WHOLE, type Written } from "./notations.ts";
import { OdCharacters } from "./od-characters.ts";
import { findPlainTail, type PlainTail, TailRun } from "./plain-tail.ts";
import { remembered } from "./remembered.ts";
import { digitsOf, type Run, runsIn } from "./runs.ts";
import { Strace, type Transfer } from "./strace.ts";
import { type Stamp, takeTime } from "./times.ts";
import { rewriteVmsDump } from "./vms-dump.ts";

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
  /** Its bytes in the usual notation, and whether the line has nothing else. */
  readonly usual?: Uint8Array;
  readonly isOnlyBytes: boolean;
  readings?: Map<Notation, Uint8Array | undefined>;
}

type Place = Pick<Row, "number" | "stamp" | "whole" | "isIndented">;

export const bytesOf = (row: Row, notation: Notation): Uint8Array | undefined => {
  if (notation === USUAL || (notation === WHOLE && row.isOnlyBytes)) return row.usual;
  if (notation === REMARK) return undefined;
  row.readings ??= new Map();
  if (!row.readings.has(notation)) row.readings.set(notation, notation.read(row));
  return row.readings.get(notation);
};

/** What is never a byte: casts, comments in C, and numbers that say what they are. */
const CLUTTER =
  /\((?:unsigned |signed )?(?:byte|char|u?int8_t)\) ?|\.toU?Byte\(\)|\/\*.{0,200}?\*\/|\[\d+\](?= ?=)|\b(?:len|length|size|count|from|to|pid|fd)\s?[=:]\s?\d+\b(?![.:]\d)|\b\d+ (?:more items?|(?:more )?bytes?|octets?)\b/gi;
const SMALL_WORDS = /^(?:[a-z]{3}|to|or|is|in|of|vs|at|as|on|by|if|it|no|so|we|ok|i)$/i;
/** In letters. More is a sentence about something. */
const LONGEST_LABEL = 24;
/** The numbers above the columns of a dump. */
const RULER = /^(?: {6,}|\D+)00 01 02 03 04 05 06 07 {1,2}08 09 0a 0b 0c 0d 0e 0f(?![ \t]+[\da-f]{2}\b)/i;
export const ASIDE = "aside";
const WIDEST_SPACE = 200;
const SAME_ROWS = /\b([\dA-F]{4,}) thru ([\dA-F]{4,}) same as above/;
const SAME_LINE = /same as above \((\d+) times?\)/;

const isIndented = (line: string): boolean => /^(?:\t| {4})\S/.test(line);

const tidy = (line: string): string =>
  !/[^ -~]|```|~~~/.test(line) && line.length <= WIDEST_SPACE
    ? line.trimEnd()
    : line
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
  !/[.-][\da-f]{2}/i.test(text)
    ? text
    : text.replace(/(?<![\w.-])[\da-f]{2}(?:(?:-[\da-f]{2})+|(?:\.[\da-f]{2}){4,})(?![\w.-])/gi, (bytes) =>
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
    const tail = findPlainTail(line);
    const row = tail && this.likeEarlier(line, tail, number);
    if (row) return [row];
    const whole = tidy(rewriteVmsDump(this.od.rewrite(line)));
    // Three bytes with colons look like a time of day.
    const isBytes = this.followsColons && /^[\s\d:]+$/.test(whole);
    if (!isBytes)
      this.followsColons = /(\w\w:){3}\w\w:?$/.test(whole.slice(-12)) && !whole.trim().includes(" ");
    const { stamp, rest } = isBytes ? { rest: whole } : takeTime(whole);
    const place = { number, stamp, whole, isIndented: isIndented(line) };
    const special = this.special(rest);
    if (special === undefined) return this.split(place, rest);
    return [{ ...this.row(place, "", [], ""), whole: undefined, shape: "", ...special }];
  }

  /**
   * Most lines of a long text are a label that has been seen before, and then plain bytes. The label is taken apart
   * once, with a stand-in for the bytes. `undefined` if the line is not so simple.
   */
  private likeEarlier(line: string, tail: PlainTail, number: number): Row | undefined {
    const { heading } = this;
    if (tail.text.startsWith("00 01 02") || heading.startsWith("Data (") || heading.includes("!!binary"))
      return undefined;
    const { standIn } = tail;
    const short = tail.start === 0 ? standIn : tidy(line.slice(0, tail.start) + standIn);
    const { stamp, rest } = tail.start === 0 ? { rest: short } : takeTime(short);
    const model = this.modelOf(`${this.logEntry}\n${rest}`);
    const start = model.text.length - standIn.length;
    if (model.run?.cells[0]?.start !== start || !model.text.endsWith(standIn)) return undefined;
    this.followsColons = false;
    this.noteOffset(model.offset);
    return {
      number,
      stamp,
      whole: short.slice(0, -standIn.length) + tail.text,
      isIndented: isIndented(line),
      heading,
      text: model.text.slice(0, start) + tail.text,
      run: new TailRun(model.run.lead, tail.text, start),
      literal: undefined,
      label: model.label,
      mark: model.mark,
      name: model.name,
      offset: model.offset,
      shape: model.shape,
      looksLikeData: model.looksLikeData,
      typo: undefined,
      isElided: false,
      usual: tail.bytes,
      isOnlyBytes: tail.start === 0,
      readings: undefined,
    };
  }

  /** Takes the log's entry and then a line. A parser of its own leaves this one's memory as it is. */
  private readonly modelOf = remembered((key): Row => {
    const parser = new RowParser();
    const [entry = "", text = ""] = key.split("\n");
    parser.logEntry = entry;
    const place = { number: 0, whole: text, isIndented: false };
    const [row, another] = parser.special(text) ? [] : parser.split(place, text);
    return row && !another && !row.literal && !row.typo ? row : parser.row(place, "", [], "");
  });

  private split(place: Place, rest: string): Row[] {
    const plain = spaced(rest);
    const hasText = (text: string): boolean => runsIn(text).at(-1)?.hasText === true;
    const uncluttered = plain.replace(CLUTTER, " ").trimEnd();
    // What looks like clutter or dashed bytes may be the text of a dump's row.
    const text = uncluttered !== rest && hasText(rest) ? rest : uncluttered;
    const runs = runsIn(text);
    const frames = runs.length > 1 && !runs.at(-1)?.hasText ? runs.filter((run) => isFrame(text, run)) : [];
    if (frames.length < 2 || WHOLE.read({ text: place.whole ?? text }))
      return [this.row(place, text, runs, rest)];
    // A sentence may quote several frames.
    return frames.map((run, at) => {
      const part = text.slice(frames[at - 1]?.cells.at(-1)?.end, run.cells.at(-1)?.end);
      return this.row({ ...place, whole: undefined }, part, runsIn(part), part);
    });
  }

  private noteOffset(offset: string | undefined): void {
    if (offset?.startsWith("000") && offset.length <= 8) this.offsetWidth = offset.length;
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

  private row(place: Place, text: string, runs: Run[], original: string): Row {
    const run = runs.reduce<Run | undefined>(
      (best, each) => (best && weightOf(best) > weightOf(each) ? best : each),
      undefined,
    );
    const found =
      run?.hasText || !/["'\\]/.test(original) || /^\s*(#|\/\/)/.test(text)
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
    const { words, name, mark = offset ? undefined : markAfter(after) } = readLabel(label);
    const remark = size < 4 && !offset ? readLabel(after).words : "";
    const isBare = words === "" && remark === "" && (size > 0 || literal !== undefined);
    const form = isLiteral
      ? "escapes"
      : `${offset?.length ?? ""}${offset ? text[last?.end ?? 0] : ""}${literal && !offset ? "quoted" : ""}`;
    const width = offset || isLiteral || digitsOf(run?.cells[0]?.text ?? "").length <= 3 ? "" : "wide";
    // These look like bytes, but count only if a frame needs them.
    const isAside = RULER.test(text) || (/^Data \(/.test(this.heading) && /^\s+Data: /.test(text));
    const entry = isBare && mark === undefined ? this.logEntry : "";
    const isYaml = this.heading.includes("!!binary") && /^\s+[\w+/=]+$/.test(original);
    const row: Row = {
      number: place.number,
      stamp: place.stamp,
      whole: place.whole,
      isIndented: place.isIndented,
      heading: this.heading,
      text: isYaml ? original : text,
      run,
      literal,
      label,
      mark,
      name,
      offset,
      shape: isYaml ? "base64" : isAside ? ASIDE : [words, form, width, remark, entry].join("|"),
      looksLikeData:
        !isAside &&
        (isBare
          ? entry === ""
          : mark !== undefined && words.length <= LONGEST_LABEL && readLabel(after).words === "") &&
        (size >= 3 || offset !== undefined),
      typo: typoIn({ text, run, literal }, label),
      isElided:
        (!offset && /^,? ?(\.{3}(?!\.)|…|\[\.{3}\])/.test(after)) || /^\s*(\.{3}|…|\[\.{3}\])$/.test(text),
      usual: USUAL.read({ text, run, literal }),
      isOnlyBytes: false,
      readings: undefined,
    };
    this.noteOffset(offset);
    if (!isBare && !isYaml && size < 3 && !offset && text.trim() !== "") {
      this.heading = original.slice(0, 200);
      this.logEntry = place.stamp && !/ (IP6?|TCP|UDP) /.test(original) ? readLabel(text).words : "";
    }
    return row;
  }
}
