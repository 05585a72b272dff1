import { equalBytes, type MopMessage } from "@ddcmp/codec";
import { type Limits, Machine } from "./machine.ts";

/** The counts of a loop test. */
export interface MopLoopResult {
  readonly sent: number;
  readonly echoed: number;
  /** Not back in time. Those that came afterwards are `late` too. */
  readonly lost: number;
  readonly late: number;
  readonly doubled: number;
  readonly corrupt: number;
  /** Echoes that were still Loop Data: they came from a looped line or a plain echo, and no MOP code saw them. */
  readonly unchanged: number;
  readonly roundTripMs: { readonly min: number; readonly mean: number; readonly max: number } | undefined;
}

export type LooperEvent =
  | { readonly _tag: "Echoed"; readonly sequence: number; readonly size: number; readonly ms: number }
  | { readonly _tag: "Missed"; readonly sequence: number; readonly why: "lost" }
  | {
      readonly _tag: "Stray";
      readonly kind: "late" | "doubled" | "corrupt" | "other";
      readonly size: number;
    };

export interface LooperSettings {
  readonly count: number;
  /** Of the whole message, with its code. */
  readonly size: number;
  readonly intervalMs: number;
  /** Tells this test's messages from an earlier one's. */
  readonly salt: number;
}

/** An echo that is later than this many losses is counted as doubled. */
const LOSSES_KEPT = 1024;

/** Sends Loop Data, and checks what comes back. Nothing is repeated, since the losses are what it measures. */
export class Looper extends Machine<LooperEvent, MopLoopResult> {
  private readonly settings: LooperSettings;
  private readonly counts = { sent: 0, echoed: 0, lost: 0, late: 0, doubled: 0, corrupt: 0, unchanged: 0 };
  private readonly times = { min: Infinity, sum: 0, max: 0 };
  private readonly missing = new Set<number>();
  /** When the message that is still out was sent. */
  private askedAt: number | undefined;

  constructor(limits: Limits, settings: LooperSettings) {
    super(limits);
    this.settings = settings;
  }

  get result(): MopLoopResult {
    const { min, sum, max } = this.times;
    const { echoed } = this.counts;
    return { ...this.counts, roundTripMs: echoed === 0 ? undefined : { min, mean: sum / echoed, max } };
  }

  protected override carrierChanged(): void {
    if (this.counts.sent > 0) return;
    this.progressed(Infinity);
    this.ask();
  }

  protected awaited(): string {
    return "the test has not begun";
  }

  protected waited(): void {
    if (this.askedAt === undefined) {
      this.ask();
      return;
    }
    const sequence = this.counts.sent;
    this.counts.lost++;
    this.missing.add(sequence);
    if (this.missing.size > LOSSES_KEPT) this.missing.delete(this.missing.values().next().value as number);
    this.emit({ _tag: "Missed", sequence, why: "lost" });
    this.pause();
  }

  protected heard(message: MopMessage): void {
    if (message._tag !== "LoopData" && message._tag !== "LoopedData") return;
    const { data } = message;
    const { counts, times, askedAt } = this;
    const size = data.length + 1;
    const sequence = data.length < 4 ? 0 : new DataView(data.buffer, data.byteOffset).getUint32(0, true);
    const isOurs = sequence >= 1 && sequence <= counts.sent && equalBytes(data, this.dataOf(sequence));
    if (isOurs && sequence === counts.sent && askedAt !== undefined) {
      const ms = this.now - askedAt;
      counts.echoed++;
      if (message._tag === "LoopData") counts.unchanged++;
      Object.assign(times, {
        min: Math.min(times.min, ms),
        sum: times.sum + ms,
        max: Math.max(times.max, ms),
      });
      this.emit({ _tag: "Echoed", sequence, size, ms });
      this.pause();
      return;
    }
    const foreign = message._tag === "LoopedData" ? "corrupt" : "other";
    const kind = isOurs ? (this.missing.delete(sequence) ? "late" : "doubled") : foreign;
    if (kind !== "other") counts[kind]++;
    this.emit({ _tag: "Stray", kind, size });
  }

  /** The sequence number, whose low half is MOP's receipt, and then bytes that differ from one message to the next. */
  private dataOf(sequence: number): Uint8Array {
    const { size, salt } = this.settings;
    const data = Uint8Array.from({ length: size - 1 }, (_, at) => (salt >>> (8 * (at % 4))) + sequence + at);
    new DataView(data.buffer).setUint32(0, sequence, true);
    return data;
  }

  /** The wait begins at once, so that the test ends even on a line that will take no message. */
  private ask(): void {
    this.askedAt = this.now;
    this.send({ _tag: "LoopData", data: this.dataOf(++this.counts.sent) }, Infinity);
    this.wait(this.replyTime(2 * this.settings.size));
  }

  private pause(): void {
    this.askedAt = undefined;
    this.rest();
    if (this.counts.sent === this.settings.count) this.finish(this.result);
    else this.wait(this.settings.intervalMs);
  }
}
