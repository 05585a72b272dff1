import type { TraceEntry } from "../entry.ts";
import type { Stream } from "./stream.ts";

const MOST_WAITING = 1000;

/** Where the entries that a stream is keeping back belong. */
interface Place {
  readonly count: number;
  entries?: TraceEntry[];
  readonly stream?: Stream;
}

/** Keeps the entries of all streams in the order of the trace, although one may be slow to give its own. */
export class InOrder {
  private readonly queue: Place[] = [];
  private readonly open = new Map<Stream, Place>();

  /** Takes what a stream has just given, and returns all that can now go out. */
  add(stream: Stream, entries: TraceEntry[]): TraceEntry[] {
    if (this.queue.length === 0 && stream.held === 0) return entries;
    const place = this.open.get(stream);
    if (place && (entries.length > 0 || stream.held === 0)) {
      place.entries = entries.splice(0, place.count);
      this.open.delete(stream);
    }
    if (entries.length > 0) this.queue.push({ count: entries.length, entries });
    if (stream.held > 0 && !this.open.has(stream)) {
      const place = { count: stream.held, stream };
      this.queue.push(place);
      this.open.set(stream, place);
    }
    if (this.queue.length > MOST_WAITING) return this.flush();
    const ready = this.queue.findIndex(({ entries }) => entries === undefined);
    return this.queue
      .splice(0, ready === -1 ? this.queue.length : ready)
      .flatMap(({ entries = [] }) => entries);
  }

  flush(): TraceEntry[] {
    this.open.clear();
    return this.queue.splice(0).flatMap(({ entries, stream }) => entries ?? [...(stream?.settle() ?? [])]);
  }
}
