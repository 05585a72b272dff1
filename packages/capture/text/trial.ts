import { TraceError } from "../entry.ts";
import { afterFill, isHeaderAt } from "../headers.ts";
import type { Pieces } from "../reader.ts";
import { Streams } from "../streams/streams.ts";
import { Assembler, type Plan } from "./assembler.ts";
import type { RecordHabits } from "./records.ts";
import type { Row } from "./rows.ts";

/** What the CRCs make of one reading of a text. */
export interface Trial extends RecordHabits {
  /** The bytes that a CRC vouches for. Damage is not held against a reading, or the best would hide it. */
  readonly score: number;
  /** Damaged frames and gaps. To find nothing at all is a fault too. */
  readonly faults: number;
}

/** Repeated rows can stand for far more than a text holds. A trial need not follow them all. */
const MOST_BYTES = 2 * 1024 * 1024;

/** `goesOn`: more rows follow, so a frame that these leave unfinished is no fault. */
export const tryPlan = (rows: ReadonlyArray<Row>, plan: Plan, goesOn: boolean): Trial => {
  const [assembler, streams] = [new Assembler(), new Streams(false)];
  const withData = new Set<string | undefined>();
  let [score, faults, size] = [0, 0, 0];

  let isOver = false;

  function* pieces(): Pieces {
    for (const row of rows) yield* assembler.take(row, plan);
    yield* assembler.close(plan);
    yield* assembler.records.end();
  }

  function* entries(): ReturnType<Streams["end"]> {
    for (const piece of pieces()) {
      if ("_tag" in piece) continue;
      size += piece.bytes.length;
      if (size > MOST_BYTES) break;
      // A frame that lost a byte swallows the start of the next. A reading that pads it must gain nothing by that.
      yield* streams.push(isHeaderAt(afterFill(piece.bytes)) ? { ...piece, startsAfresh: true } : piece);
    }
    isOver = true;
    yield* streams.end();
  }

  try {
    for (const entry of entries()) {
      if (entry._tag === "Note") continue;
      const frame = entry._tag === "Frame" ? entry.frame : undefined;
      if (frame === undefined || frame._tag === "DAMAGED") {
        if (frame?.fault !== "truncated") faults++;
        // One that is cut short by the next will spoil that too.
        else faults += isOver ? Number(!goesOn) : 2;
        if (entry._tag === "Gap" ? entry.header : frame?.header) score += 8;
      } else score += "data" in frame ? 10 + frame.data.length : 8;
      if (frame && "data" in frame) withData.add(entry.source);
    }
  } catch (error) {
    if (!(error instanceof TraceError)) throw error;
    faults++;
  }
  // One frame that is two bytes short may have been cut on the line. All of them, and more than one, is a habit.
  const habitual = [...assembler.records.shortened].filter(
    ([source, count]) => count > 1 && !withData.has(source),
  );
  return {
    score,
    faults: score === 0 ? Math.max(1, faults) : faults,
    hasPackets: assembler.records.hasPackets,
    withoutCrc: new Set(habitual.map(([source]) => source)),
  };
};
