import { concatBytes } from "@ddcmp/codec/plain";
import { TraceError } from "../entry.ts";
import type { Packets } from "../network/packets.ts";
import { type Pieces, type Reader, viewOf } from "../reader.ts";

const LONGEST_RECORD = 16 * 1024 * 1024;

export interface RecordFormat {
  /** How much of the next record shows its length. */
  headSize(): number;
  lengthOf(head: DataView): number;
  read(record: Uint8Array): Pieces;
}

/** A file of records that each give their length. A read past a record's end is a fault of the file. */
export const recordReader = (packets: Packets, format: RecordFormat): Reader => {
  let held: Uint8Array[] = [];
  let [heldBytes, wanted, offset] = [0, 0, 0];
  let firstMs: number | undefined;

  function* timed(pieces: Pieces): Pieces {
    for (const piece of pieces) {
      if ("_tag" in piece || piece.ms === undefined) yield piece;
      else {
        firstMs ??= piece.ms;
        yield { ...piece, ms: piece.ms - firstMs };
      }
    }
  }

  return {
    *push(input) {
      held.push(input);
      heldBytes += input.length;
      if (heldBytes < wanted) return;
      let rest = concatBytes(held);
      try {
        for (wanted = format.headSize(); rest.length >= wanted; wanted = format.headSize()) {
          const length = format.lengthOf(viewOf(rest));
          if (length < wanted || length > LONGEST_RECORD)
            throw new TraceError(`a record claims ${length} bytes`);
          wanted = length;
          if (rest.length < length) break;
          yield* timed(format.read(rest.subarray(0, length)));
          [rest, offset] = [rest.subarray(length), offset + length];
        }
      } catch (error) {
        if (!(error instanceof TraceError || error instanceof RangeError)) throw error;
        yield* timed(packets.end());
        throw new TraceError(
          `byte ${offset}: ${error instanceof TraceError ? error.message : "a record is too short"}`,
        );
      }
      [held, heldBytes] = [[rest], rest.length];
    },
    *end() {
      yield* timed(packets.end());
      if (heldBytes > 0) throw new TraceError(`byte ${offset}: the capture is cut short`);
    },
  };
};
