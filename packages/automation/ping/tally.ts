import { equalBytes } from "@ddcmp/codec";

/** The run's mark and the sequence number, four bytes each. */
export const LEAST_PING_SIZE = 8;
/** How many pings that timed out are remembered, so that a late echo is not taken for a double. */
const MOST_AWAITED = 1024;

export type Echo = "echo" | "late" | "doubled" | "corrupt" | "other";

/** What a run of pings found. `lost` is those with no good echo in time, which covers the late and the corrupt. */
export interface PingCounts {
  sent: number;
  echoed: number;
  lost: number;
  late: number;
  doubled: number;
  corrupt: number;
  /** Messages that were no ping of ours, such as a greeting. */
  other: number;
}

/** Makes pings, tells what each answer is, and keeps the figures in constant space. */
export class PingTally {
  readonly counts: PingCounts = { sent: 0, echoed: 0, lost: 0, late: 0, doubled: 0, corrupt: 0, other: 0 };
  private readonly overdue = new Set<number>();
  private awaited: number | undefined;
  private readonly times = { least: Infinity, most: 0, sum: 0, squares: 0 };
  private readonly size: number;
  private readonly mark: number;

  constructor(size: number, mark: number) {
    this.size = size;
    this.mark = mark;
  }

  /** Milliseconds, or nothing if no echo came. */
  get roundTripMs(): { min: number; mean: number; max: number; deviation: number } | undefined {
    const [{ least, most, sum, squares }, { echoed }] = [this.times, this.counts];
    if (echoed === 0) return undefined;
    const round = (ms: number): number => Math.round(ms * 1000) / 1000;
    const deviation = Math.sqrt(Math.max(0, squares / echoed - (sum / echoed) ** 2));
    return { min: round(least), mean: round(sum / echoed), max: round(most), deviation: round(deviation) };
  }

  next(): Uint8Array {
    this.awaited = ++this.counts.sent;
    return this.ping(this.awaited);
  }

  /** The ping under way has had no echo in time. */
  giveUp(): void {
    if (this.awaited === undefined) return;
    this.counts.lost++;
    this.overdue.add(this.awaited);
    if (this.overdue.size > MOST_AWAITED) this.overdue.delete(Math.min(...this.overdue));
    this.awaited = undefined;
  }

  /** Counts a message that came `ms` after the last ping was made. */
  hear(message: Uint8Array, ms: number): Echo {
    const kind = this.classify(message);
    this.counts[kind === "echo" ? "echoed" : kind]++;
    if (kind !== "echo") return kind;
    const { times } = this;
    this.awaited = undefined;
    times.least = Math.min(times.least, ms);
    times.most = Math.max(times.most, ms);
    times.sum += ms;
    times.squares += ms * ms;
    return kind;
  }

  private classify(message: Uint8Array): Echo {
    const view = new DataView(message.buffer, message.byteOffset, message.length);
    if (message.length < LEAST_PING_SIZE || view.getUint32(0) !== this.mark) return "other";
    const sequence = view.getUint32(4);
    if (sequence > this.counts.sent || !equalBytes(message, this.ping(sequence))) return "corrupt";
    if (sequence === this.awaited) return "echo";
    return this.overdue.delete(sequence) ? "late" : "doubled";
  }

  private ping(sequence: number): Uint8Array {
    const bytes = Uint8Array.from({ length: this.size }, (_, at) => sequence + at);
    const view = new DataView(bytes.buffer);
    view.setUint32(0, this.mark);
    view.setUint32(4, sequence);
    return bytes;
  }
}
