import type { FrameName } from "@ddcmp/codec/plain";
import type { TraceDirection } from "./verdict.ts";

export interface Place {
  readonly frame: number;
  readonly ms?: number;
}

/** An end's attempts since it last got anywhere, and what it heard meanwhile. */
export interface Wait {
  readonly since: Place;
  /** How many attempts there were of each kind. */
  readonly tries: Map<"STRT" | "STACK" | "REP" | "resend" | "poll", number>;
  /** The message that it wants acknowledged, if any. */
  message?: number;
  readonly heard: Set<FrameName>;
  heardDamaged: number;

  naks: number;
  nakReason?: string;
}

const Slot = { unused: 0, unseen: 1, seen: 2 } as const;
const HALF = 128;

const ahead = (from: number, to: number): number => (to - from) & 255;

/** One end of a link: its counts, and the numbers of its messages. */
export class Sender {
  readonly counts = {
    messages: 0,
    bytes: 0,
    resends: 0,
    unseen: 0,
    damaged: 0,
    reps: 0,
    maintenance: 0,
    turns: 0,
  };
  readonly naks: Record<string, number> = {};
  readonly source: string | undefined;
  wait: Wait | undefined;
  private highest: number | undefined;
  private acknowledged: number | undefined;
  private readonly slots = new Uint8Array(256);

  constructor(source: string | undefined) {
    this.source = source;
  }

  get outstanding(): number {
    return ahead(this.acknowledged ?? 0, this.highest ?? this.acknowledged ?? 0);
  }

  /** The first message that is not acknowledged. */
  get oldest(): number {
    return ((this.acknowledged ?? 0) + 1) & 255;
  }

  summary(isAnswerKnown: boolean): TraceDirection {
    const { source, counts, naks, outstanding } = this;
    return { source, ...counts, naks: { ...naks }, unacknowledged: isAnswerKnown ? outstanding : 0 };
  }

  restart(): void {
    [this.highest, this.acknowledged] = [0, 0];
    this.slots.fill(Slot.unused);
  }

  /** Notes that every number up to `num` has been used, and says whether that is news. */
  reach(num: number): boolean {
    if (this.highest === undefined) return this.begin(num);
    const step = ahead(this.highest, num);
    if (step === 0 || (step > 1 && (step > HALF || ahead(this.oldest, num) < this.outstanding))) return false;
    for (let count = 1; count <= step; count++) this.slots[(this.highest + count) & 255] = Slot.unseen;
    this.counts.unseen += step;
    this.highest = num;
    return true;
  }

  /** Counts a data frame, whose size is unknown if it was damaged, and says whether it is a resend. */
  send(num: number, size: number | undefined): boolean {
    if (this.highest === undefined) this.begin((num - 1) & 255);
    const isResend = !this.reach(num);
    if (isResend) this.counts.resends++;
    if (size === undefined || this.slots[num] === Slot.seen) return isResend;
    if (this.slots[num] === Slot.unseen) this.counts.unseen--;
    this.slots[num] = Slot.seen;
    this.counts.messages++;
    this.counts.bytes += size;
    return isResend;
  }

  /** Takes the other end's RESP, and says whether it acknowledges more. */
  acknowledge(resp: number): boolean {
    if (this.highest === undefined) return this.begin(resp);
    const step = ahead(this.oldest, resp) + 1;
    // An acknowledgement of more than the trace has shown means that it missed those messages.
    if (step > this.outstanding && !(step < HALF && this.reach(resp))) return false;
    this.acknowledged = resp;
    return true;
  }

  /** A trace that begins on a running link gives no numbers until a frame shows them. */
  private begin(num: number): false {
    [this.highest, this.acknowledged] = [num, num];
    return false;
  }
}
