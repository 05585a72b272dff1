import { concatBytes } from "@ddcmp/codec/plain";
import type { TraceEntry } from "./entry.ts";
import { readerFor, SAMPLE_BYTES, sniff, type TraceFormat } from "./formats.ts";
import { type TraceInput, unpacked, withPauses } from "./input.ts";
import { NO_BYTES, type Pieces, type Reader } from "./reader.ts";
import { Tally } from "./report/tally.ts";
import type { TraceVerdict } from "./report/verdict.ts";
import { Streams } from "./streams/streams.ts";

/** Larger pieces are cut, so that what one yields stays small. */
const PIECE_BYTES = 64 * 1024;
const BATCH = 1000;
/** Every format shows itself within one control frame's length, or a capture's first words. */
const LEAST_SAMPLE = 8;

/** How to read a trace. Nothing is required. */
export interface TraceOptions {
  /** Recognised from the first bytes if left out. */
  readonly format?: TraceFormat;
  /** Takes every stream as Telnet, without waiting for the CRCs to show it. */
  readonly telnet?: boolean;
  /** In JSON Lines, reads a damaged chunk as it arrived and not as it was sent. */
  readonly delivered?: boolean;
}

/**
 * Finds the DDCMP frames in a dump, a log or a capture of any length, in bounded memory. Give it the input with `read`,
 * or with `push` and `end`. At a fault in the input it gives what came before, and then throws a `TraceError`.
 *
 * @example
 * const decoder = new TraceDecoder();
 * for await (const entries of decoder.read(process.stdin)) console.log(entries);
 * console.log(describeVerdict(decoder.verdict));
 */
export class TraceDecoder {
  private readonly options: TraceOptions;
  private readonly streams: Streams;
  private readonly tally = new Tally();
  private reader: Reader | undefined;
  private head = NO_BYTES;

  constructor(options: TraceOptions = {}) {
    this.options = options;
    this.streams = new Streams(options.telnet ?? false);
  }

  /** The verdict on what has been read so far. */
  get verdict(): TraceVerdict {
    return this.tally.verdict;
  }

  /** Reads a whole input, which may be gzip or a live pipe, and gives its entries in batches as they become known. */
  async *read(input: TraceInput): AsyncIterable<TraceEntry[]> {
    const batch: TraceEntry[] = [];
    function* batches(entries: Iterable<TraceEntry>): Iterable<TraceEntry[]> {
      for (const entry of entries) if (batch.push(entry) === BATCH) yield batch.splice(0);
      if (batch.length > 0) yield batch.splice(0);
    }
    try {
      for await (const piece of withPauses(unpacked(input)))
        yield* batches(piece === "pause" ? this.flush() : this.push(piece));
      yield* batches(this.end());
    } catch (error) {
      if (batch.length > 0) yield batch;
      throw error;
    }
  }

  /** Takes the next bytes as the result is iterated. Frames may be views of them, so do not use their buffer again. */
  *push(input: Uint8Array): Iterable<TraceEntry> {
    for (let at = 0; at < input.length; at += PIECE_BYTES) {
      // A plain view, since `slice` does not copy a Buffer.
      const piece = new Uint8Array(
        input.buffer,
        input.byteOffset + at,
        Math.min(PIECE_BYTES, input.length - at),
      );
      if (this.reader !== undefined) yield* this.follow(this.reader.push(piece));
      else {
        this.head = concatBytes([this.head, piece]);
        if (this.head.length >= LEAST_SAMPLE) yield* this.begin(this.head.length >= SAMPLE_BYTES);
      }
    }
  }

  /** Gives the text that is being held until more of it shows how to read it. Call it when a live input pauses. */
  *flush(): Iterable<TraceEntry> {
    if (this.reader === undefined && this.head.length >= LEAST_SAMPLE) yield* this.begin(true);
    yield* this.follow(this.reader?.flush?.() ?? []);
    for (const entry of this.streams.flush()) yield this.tally.add(entry);
  }

  /** Marks the end of the input, and gives the last entries. */
  *end(): Iterable<TraceEntry> {
    if (this.reader === undefined) yield* this.begin(true);
    yield* this.follow(this.reader?.end() ?? []);
    for (const entry of this.streams.end()) yield this.tally.add(entry);
  }

  private *begin(mustChoose: boolean): Iterable<TraceEntry> {
    const format = this.options.format ?? sniff(this.head, mustChoose);
    if (format === undefined) return;
    this.reader = readerFor(format, this.head, this.options.delivered ?? false);
    yield* this.follow(this.reader.push(this.head));
  }

  private *follow(pieces: Pieces): Iterable<TraceEntry> {
    for (const piece of pieces)
      for (const entry of "_tag" in piece ? [piece] : this.streams.push(piece)) yield this.tally.add(entry);
  }
}

/**
 * Reads a trace into memory, with its verdict. It rejects with a `TraceError` at a fault in the input.
 *
 * @example
 * const { entries, verdict } = await decodeTrace("> 05 06 c0 00 00 01 75 95");
 */
export const decodeTrace = async (
  input: TraceInput,
  options?: TraceOptions,
): Promise<{ readonly entries: TraceEntry[]; readonly verdict: TraceVerdict }> => {
  const decoder = new TraceDecoder(options);
  const entries: TraceEntry[] = [];
  for await (const batch of decoder.read(input)) entries.push(...batch);
  return { entries, verdict: decoder.verdict };
};
