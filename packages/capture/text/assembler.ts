import { TraceError } from "../entry.ts";
import { type Chunk, NO_BYTES, type Pieces } from "../reader.ts";
import { readLabel } from "./marks.ts";
import { type Notation, REMARK, WHOLE } from "./notations.ts";
import { type RecordHabits, Records, type TextRecord } from "./records.ts";
import { bytesOf, type Row } from "./rows.ts";
import { type Stamp, Stopwatch } from "./times.ts";

/** The most that one `*` of a dump may stand for. */
const MOST_REPEATED = 64 * 1024 * 1024;
/** Longer than any packet or frame. */
const LONGEST_RECORD = 70_000;

/** One reading of a whole text. */
export interface Plan extends RecordHabits {
  readonly notations: ReadonlyMap<string, Notation>;
  /** What tells the directions apart. `marks` are those on a row or in a line above it. */
  readonly sources: "marks" | "marks on rows" | "names" | "indents" | "none";
  readonly offsetRadix: number;
  /** Whether the offsets have been seen to count bytes, so that a jump means missing rows. */
  readonly offsetsCount: boolean;
}

interface Last {
  readonly bytes: Uint8Array;
  readonly source: string | undefined;
  /** The offset that the next row should have. */
  next: number | undefined;
  repeats: boolean;
}

/** Joins rows into the bytes of each direction, under a plan. */
export class Assembler {
  readonly records = new Records();
  private readonly stopwatch = new Stopwatch();
  private stamp: Stamp | undefined;
  /** Remarks since that stamp. It may stand for bytes below one, but not for the rest of a text. */
  private stampAge = 0;
  private source: string | undefined;
  private record: TextRecord | undefined;
  private last: Last | undefined;
  private followsData = false;
  /** What strace cut from a string. A dump of the rest may follow. */
  private cut: Chunk | undefined;

  *take(row: Row, plan: Plan): Pieces {
    const continuesCall = row.transfer?.source !== undefined && row.transfer.missing === undefined;
    if (continuesCall) this.cut = undefined;
    else if (this.cut) yield* this.close(plan);
    if (row.stamp) {
      this.stamp = row.stamp;
      this.stampAge = 0;
    }
    if (row.transfer) return yield* this.takeTransfer(row, plan);
    if (row.repeat === "toNextOffset") {
      if (this.last) this.last.repeats = true;
      return;
    }
    if (row.repeat) {
      const size =
        "bytes" in row.repeat ? row.repeat.bytes : row.repeat.times * (this.last?.bytes.length ?? 0);
      return yield* this.followsData ? this.repeat(size, row, plan) : [];
    }
    const notation = plan.notations.get(row.shape) ?? REMARK;
    const bytes = bytesOf(row, notation);
    const offset =
      row.offset === undefined || notation === WHOLE
        ? undefined
        : Number.parseInt(row.offset, plan.offsetRadix);
    const { last, followsData } = this;
    if (last?.repeats && last.next !== undefined && offset !== undefined && (bytes || !row.run)) {
      last.repeats = false;
      yield* this.repeat(offset - last.next, row, plan);
    }
    this.followsData = bytes !== undefined;
    if (bytes === undefined) return yield* this.takeHeading(row, plan);

    const source = this.sourceOf(row, plan);
    const jump =
      offset !== undefined && last?.next !== undefined && last.source === source ? offset - last.next : 0;
    const isNew = offset === undefined ? !followsData || /[a-z<>]/i.test(row.label) : offset === 0;
    if (isNew || source !== last?.source) yield* this.close(plan);
    if (plan.offsetsCount && jump > 0 && last && last.bytes.length >= 8 && jump % last.bytes.length === 0)
      yield* this.add(
        { bytes: NO_BYTES, source, gap: { size: jump, message: `the offset jumps at line ${row.number}` } },
        row,
        plan,
      );
    this.last = {
      bytes,
      source,
      next: offset === undefined ? undefined : offset + bytes.length,
      repeats: false,
    };
    yield* this.add({ bytes, source, gap: row.isElided ? elision(row) : undefined }, row, plan);
  }

  /** Gives the record that is still open. */
  *close(plan: Plan): Pieces {
    const { record, cut } = this;
    this.record = undefined;
    this.cut = undefined;
    if (record) yield* this.records.read(record, plan);
    if (cut) yield cut;
  }

  private sourceOf({ mark, name, isIndented }: Row, { sources }: Plan): string | undefined {
    if (sources === "none") return undefined;
    if (sources === "indents") return isIndented ? "<" : ">";
    this.follow(sources === "names" ? name : mark);
    return this.source;
  }

  /** A log may name the line in some entries only. */
  private follow(mark: string | undefined): void {
    const line =
      mark === "sent" || mark === "received" ? /^(.* )(?:sent|received)$/.exec(this.source ?? "")?.[1] : "";
    if (mark !== undefined) this.source = (line ?? "") + mark;
  }

  private *takeHeading(row: Row, plan: Plan): Pieces {
    if (!row.stamp && row.text !== "" && ++this.stampAge > 1) this.stamp = undefined;
    if (plan.sources === "marks") this.follow(readLabel(row.text).mark);
    if (plan.sources === "names" && row.text.endsWith(":")) this.follow(readLabel(row.text).name);
    if (row.isElided && row.run === undefined && this.last)
      yield* this.add({ bytes: NO_BYTES, source: this.last.source, gap: elision(row) }, row, plan);
  }

  private *takeTransfer({ transfer }: Row, plan: Plan): Pieces {
    if (transfer?.source === undefined) return;
    yield* this.close(plan);
    const { bytes, source, missing } = transfer;
    const chunk = { bytes, source, ms: this.stopwatch.read(this.stamp), mayBeForeign: true };
    yield chunk;
    if (missing)
      this.cut = {
        ...chunk,
        bytes: NO_BYTES,
        gap: { size: missing, message: "strace cut the string; give it -s 20000" },
      };
  }

  private *repeat(size: number, row: Row, plan: Plan): Pieces {
    const { last } = this;
    if (last === undefined || last.bytes.length === 0 || !(size > 0)) return;
    if (size > MOST_REPEATED)
      throw new TraceError(`line ${row.number}: a repeated row stands for more than 64 MiB`);
    const { bytes, source } = last;
    const block = new Uint8Array(Math.min(size, Math.ceil(4096 / bytes.length) * bytes.length)).map(
      (_, at) => bytes[at % bytes.length] as number,
    );
    for (let at = 0; at < size; at += block.length)
      yield* this.add({ bytes: block.subarray(0, size - at), source }, row, plan);
    if (last.next !== undefined) last.next += size;
  }

  private add({ bytes, source, gap }: Chunk, row: Row, plan: Plan): Pieces {
    const isDump = row.offset !== undefined;
    const isPyDecnet = isDump && row.text[row.run?.lead.at(-1)?.end ?? 0] === "/";
    this.record ??= { chunks: [], size: 0, heading: row.heading, isDump, isPyDecnet };
    this.record.chunks.push({ bytes, source, gap, ms: this.stopwatch.read(this.stamp) });
    this.record.size += bytes.length + 1;
    return this.record.size > LONGEST_RECORD ? this.close(plan) : [];
  }
}

const elision = ({ number }: Row): Chunk["gap"] => ({ message: `line ${number} leaves them out` });
