import { counted, lineOf, type TraceEntry, TraceError } from "../entry.ts";
import { type Chunk, note } from "../reader.ts";
import { InOrder } from "./in-order.ts";
import { Stream } from "./stream.ts";

/** Each may hold an unfinished frame of 16 KB. */
const MOST_SOURCES = 8192;
/** How many faults are kept for a line that has yet to show a good frame. */
const MOST_DOUBTS = 64;

interface Unproven {
  readonly entries: TraceEntry[];
  dropped: number;
}

/** Follows each direction of each line by itself, and keeps quiet about traffic that is not DDCMP. */
export class Streams {
  private readonly streams = new Map<string | undefined, Stream>();
  private readonly unproven = new Map<string, Unproven>();
  private readonly proven = new Set<string>();
  private readonly order = new InOrder();
  private readonly isTelnet: boolean;
  private forgotten = 0;

  constructor(isTelnet: boolean) {
    this.isTelnet = isTelnet;
  }

  push(chunk: Chunk): Iterable<TraceEntry> {
    const { source } = chunk;
    let stream = this.streams.get(source);
    if (stream === undefined) {
      if (this.streams.size === MOST_SOURCES) this.forgetForeign();
      stream = new Stream(this.isTelnet);
      this.streams.set(source, stream);
      const line = lineOf(source);
      if (chunk.mayBeForeign && !this.proven.has(line) && !this.unproven.has(line))
        this.unproven.set(line, { entries: [], dropped: 0 });
    }
    return this.screen(this.order.add(stream, [...stream.push(chunk)]));
  }

  /** Gives what is waiting for more bytes to show whether a stream is Telnet. */
  flush(): Iterable<TraceEntry> {
    return this.screen(this.order.flush());
  }

  *end(): Iterable<TraceEntry> {
    for (const stream of this.streams.values()) yield* this.screen(this.order.add(stream, [...stream.end()]));
    yield* this.flush();
    const count = this.unproven.size + this.forgotten;
    if (count === 0) return;
    const names = [...this.unproven.keys()].slice(0, 3).join("; ");
    yield note(
      `Passed over ${counted(count, "conversation")} with no good frame: ${names}${count > 3 ? "; ..." : "."}`,
    );
  }

  private *screen(entries: Iterable<TraceEntry>): Iterable<TraceEntry> {
    if (this.unproven.size === 0) return yield* entries;
    for (const entry of entries) {
      const line = lineOf(entry.source);
      const doubts = this.unproven.get(line);
      if (doubts === undefined) yield entry;
      else if (isProof(entry, doubts)) {
        this.unproven.delete(line);
        this.proven.add(line);
        yield* doubts.entries;
        if (doubts.dropped > 0)
          yield note(`${line}: ${doubts.dropped} more faults came before the first good frame.`);
        yield entry;
      } else if (doubts.entries.length < MOST_DOUBTS) doubts.entries.push(entry);
      else doubts.dropped++;
    }
  }

  private forgetForeign(): void {
    for (const source of this.streams.keys())
      if (this.unproven.has(lineOf(source))) this.streams.delete(source);
    if (this.streams.size === MOST_SOURCES)
      throw new TraceError(`it has more than ${MOST_SOURCES} senders; filter it first`);
    this.forgotten += this.unproven.size;
    this.unproven.clear();
  }
}

/** Chance makes a good header once in 6 MB, so a header alone counts only if no other bytes came before it. */
const isProof = (entry: TraceEntry, { entries }: Unproven): boolean => {
  if (entry._tag === "Note") return false;
  if (entry._tag === "Gap") return entry.header !== undefined && entries.length === 0;
  return entry.frame._tag !== "DAMAGED" || (entry.frame.header !== undefined && entries.length === 0);
};
