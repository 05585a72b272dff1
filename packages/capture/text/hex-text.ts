import { counted, TraceError } from "../entry.ts";
import { note, type Pieces } from "../reader.ts";
import { Assembler, type Plan } from "./assembler.ts";
import { isHexAt, notHex } from "./hex-digits.ts";
import { Judge } from "./judge.ts";
import type { LineReader } from "./lines.ts";
import { REMARK, USUAL } from "./notations.ts";
import { bytesOf, type Row, RowParser } from "./rows.ts";

type Piece = Pieces extends Iterable<infer Each> ? Each : never;

/** How much text is judged at once. The characters hold the longest frame in any notation. */
const WINDOW = { characters: 192 * 1024, rows: 4096 } as const;
/** A remark with so many bytes in it is worth a mention. */
const NOTABLE_BYTES = 6;
/** A terminal wraps a long line wherever it reaches the edge, even between the digits of a byte. */
const BREAKS_A_PAIR = /(?: [\da-f]{2}){4} [\da-f]$/i;
const ENDS_A_PAIR = /^[\da-f](?: [\da-f]{2})*(?: [\da-f]?)?$/i;
const LONGEST_WRAPPED = 64 * 1024;

/** Reads bytes wherever they stand in a text: a dump, a log, source code, or any of them among remarks. */
export class HexText implements LineReader {
  readonly longest = 128 * 1024;
  private readonly parser = new RowParser();
  private readonly judge = new Judge();
  private readonly assembler = new Assembler();
  private readonly told = new Set<string>();
  private readonly passedOver = { count: 0, first: 0 };
  private plan: Plan | undefined;
  private rows: Row[] = [];
  private characters = 0;
  /** A line that ends in half a byte, until the next shows whether it has the other half. */
  private wrapped: { readonly line: string; readonly number: number } | undefined;

  /** Before the last escape or after the last separator; within one long word, after a whole byte. */
  cutAt(line: string): number {
    const [escapeAt, wordAt] = [
      line.lastIndexOf("\\x"),
      Math.max(...[..." ,:-"].map((mark) => line.lastIndexOf(mark))) + 1,
    ];
    if (escapeAt > line.length / 2) return escapeAt;
    if (wordAt > line.length / 2) return wordAt;
    let start = line.length;
    while (start > 0 && isHexAt(line, start - 1)) start--;
    return line.length - 64 - ((line.length - start) % 2);
  }

  read(line: string, number: number): Pieces {
    const { wrapped } = this;
    const goesOn = wrapped !== undefined && ENDS_A_PAIR.test(line);
    if (goesOn) this.wrapped = undefined;
    else this.releaseWrapped();
    const whole = goesOn ? { line: wrapped.line + line, number: wrapped.number } : { line, number };
    if (whole.line.length < LONGEST_WRAPPED && BREAKS_A_PAIR.test(whole.line.slice(-14)))
      this.wrapped = whole;
    else this.rows.push(...this.parser.parse(whole.line, whole.number));
    this.characters += line.length;
    return this.characters >= WINDOW.characters || this.rows.length >= WINDOW.rows
      ? this.readWindow(true)
      : [];
  }

  *flush(): Pieces {
    this.releaseWrapped();
    yield* this.readWindow(false);
    if (this.plan) yield* this.close(this.plan);
  }

  *end(): Pieces {
    yield* this.flush();
    yield* this.assembler.records.end();
    const { count, first } = this.passedOver;
    if (count > 0)
      yield note(
        `Passed over ${counted(count, "line")} with numbers that belong to no frame, from line ${first}.`,
      );
  }

  private releaseWrapped(): void {
    if (this.wrapped) this.rows.push(...this.parser.parse(this.wrapped.line, this.wrapped.number));
    this.wrapped = undefined;
  }

  private *readWindow(goesOn: boolean): Pieces {
    const { rows } = this;
    if (rows.length === 0) return;
    [this.rows, this.characters] = [[], 0];
    const plan = this.judge.judge(rows, goesOn);
    this.plan = plan;
    for (const row of rows) {
      if (row.stamp?.unitIsGuessed && this.isNews("milliseconds"))
        yield note(`Line ${row.number} and those like it were read as times, in milliseconds.`);
      const notation = plan.notations.get(row.shape) ?? REMARK;
      if (
        row.typo !== undefined &&
        (notation === USUAL ||
          (notation === REMARK && (row.mark !== undefined || /^\W*[\da-f]{2,}\b/i.test(row.text))))
      ) {
        yield* this.close(plan);
        throw new TraceError(notHex(row.number, row.typo));
      }
      if (notation === REMARK) {
        if ((bytesOf(row, USUAL)?.length ?? 0) >= NOTABLE_BYTES && this.passedOver.count++ === 0)
          this.passedOver.first = row.number;
      } else if (bytesOf(row, notation)) {
        const isBareOffset =
          row.offset !== undefined && row.label === "" && !row.run?.hasText && /^\s*(\w\w)+\s/.test(row.text);
        const told =
          notation.told ??
          (isBareOffset && notation === USUAL ? "with the first number as an offset" : undefined);
        if (told && this.isNews(told)) yield note(`Line ${row.number} and those like it were read ${told}.`);
      }
      for (const piece of this.assembler.take(row, plan)) if (this.isDue(piece)) yield piece;
    }
  }

  private isNews(message: string): boolean {
    return this.told.size < this.told.add(message).size;
  }

  /** Each note is given once. */
  private isDue(piece: Piece): boolean {
    return !("_tag" in piece) || this.isNews(piece.message);
  }

  private close(plan: Plan): Pieces {
    return [...this.assembler.close(plan)].filter((piece) => this.isDue(piece));
  }
}
