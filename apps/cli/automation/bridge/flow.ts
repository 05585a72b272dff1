import { count } from "../../shared/words.ts";

/** With this many held, the source is told to wait. It is a whole window of any peer. */
const MOST_HELD = 256;

/** Every message that was taken is delivered, in doubt, dropped or still held. */
export interface FlowCounts {
  readonly from: string;
  readonly to: string;
  taken: number;
  delivered: number;
  /** Sent, but never confirmed. They may have arrived, so they are not sent again. */
  inDoubt: number;
  /** They certainly did not arrive. */
  dropped: number;
}

/** The messages going one way through a bridge, and the account of them. */
export class Flow {
  readonly counts: FlowCounts;
  /** Held, and not yet given to the destination. */
  readonly waiting: Uint8Array[] = [];
  /** The destination's: messages are waiting. */
  onMessages: () => void = () => {};
  /** The source's: there is room again. */
  onRoom: () => void = () => {};
  private timesShut = 0;
  private wasFull = false;
  private readonly losses = new Map<string, number>();

  constructor(from: string, to: string) {
    this.counts = { from, to, taken: 0, delivered: 0, inDoubt: 0, dropped: 0 };
  }

  get held(): number {
    const { taken, delivered, inDoubt, dropped } = this.counts;
    return taken - delivered - inDoubt - dropped;
  }

  /** How many more the source may take. */
  get room(): number {
    return this.timesShut === 0 ? Math.max(0, MOST_HELD - this.held) : 0;
  }

  /** The source calls `onMessages` after a batch of these. */
  take(message: Uint8Array): void {
    this.counts.taken++;
    this.waiting.push(message);
    this.wasFull ||= this.room === 0;
  }

  /** Counts messages that came and could not be taken. */
  turnAway(why: string, amount = 1): void {
    this.counts.taken += amount;
    this.lose("dropped", amount, why);
  }

  deliver(amount: number): void {
    this.counts.delivered += amount;
    this.offerRoom();
  }

  lose(fate: "inDoubt" | "dropped", amount: number, why: string): void {
    if (amount === 0) return;
    const words = `${fate === "inDoubt" ? "in doubt" : "dropped"}: ${why}`;
    this.counts[fate] += amount;
    this.losses.set(words, (this.losses.get(words) ?? 0) + amount);
    this.offerRoom();
  }

  dropWaiting(why: string): void {
    this.lose("dropped", this.waiting.splice(0).length, why);
  }

  /** Leaves no room until `reopen` has been called as often. */
  shut(): void {
    this.timesShut++;
    this.wasFull = true;
  }

  reopen(): void {
    this.timesShut--;
    this.offerRoom();
  }

  /** A line for each cause of loss since the last call. */
  takeLosses(): string[] {
    const { from, to } = this.counts;
    const lines = [...this.losses].map(
      ([words, amount]) => `${from} -> ${to}: ${count(amount, "message")} ${words}`,
    );
    this.losses.clear();
    return lines;
  }

  /** Room is offered in bulk, or a peer would resend its window for each slot. */
  private offerRoom(): void {
    if (!this.wasFull || this.room < MOST_HELD / 2) return;
    this.wasFull = false;
    this.onRoom();
  }
}

/** The two flows of a bridge, as one end sees them. */
export interface Flows {
  readonly inbound: Flow;
  readonly outbound: Flow;
}

/** What the end that faces ordinary programs is given. */
export interface SocketEndOptions extends Flows {
  /** The longest message that the link can send. */
  readonly longest: number;
  readonly notify: (notice: string) => void;
  /** A connection has ended in a way that may have lost messages which cannot be counted. */
  readonly onBreak: () => void;
}
