import { equalBytes } from "@ddcmp/codec";
import { count } from "@ddcmp/codec/plain";

/** With this many held, the source is told to wait. It is a whole window of any peer. */
const MOST_HELD = 256;

/** One direction of a bridge. Every message that was taken is delivered, in doubt, dropped or still held. */
export interface FlowCounts {
  readonly from: string;
  readonly to: string;
  /** It leaves out those that were given up unsent and unacknowledged, which their sender still has. */
  taken: number;
  delivered: number;
  /** Sent, but never confirmed. They may have arrived, so they are not sent again. */
  inDoubt: number;
  /** They certainly did not arrive. */
  dropped: number;
  /** With a broker only: how often one that may have arrived was sent again, or left for the broker to send again. */
  repeated?: number;
}

interface Parcel {
  readonly data: Uint8Array;
  /** Tells the source that it was delivered. Absent if the source awaits no word. */
  acknowledge: (() => void) | undefined;
  /** The source can no longer be told, so it takes the message as not delivered. */
  isOrphan: boolean;
  /** A broker's packet ID. Such a message is passed on even as an orphan, since a broker that has died may have lost it. */
  readonly id: number | undefined;
}

const NO_ONE = (): void => {};

/** The messages going one way through a bridge, and the account of them. Outcomes come oldest first. */
export class Flow {
  readonly counts: FlowCounts;
  /** The destination's: messages are waiting. */
  onMessages: () => void = NO_ONE;
  /** The source's: there is room again. */
  onRoom: () => void = NO_ONE;
  /** The source's: a message whose acknowledgement it awaits was not delivered, so none after it can be acknowledged. */
  onFailure: () => void = NO_ONE;
  private waiting: Parcel[] = [];
  /** With the destination, and not yet confirmed. */
  private readonly given: Parcel[] = [];
  private timesShut = 0;
  private wasFull = false;
  private readonly news = new Map<string, number>();

  /** With `repeats`, a message that is in doubt and unacknowledged is sent again. */
  constructor(from: string, to: string, repeats = false) {
    this.counts = {
      from,
      to,
      taken: 0,
      delivered: 0,
      inDoubt: 0,
      dropped: 0,
      ...(repeats && { repeated: 0 }),
    };
  }

  get held(): number {
    return this.waiting.length + this.given.length;
  }

  /** How many the destination has, and has not confirmed. */
  get underWay(): number {
    return this.given.length;
  }

  /** The message that the destination will be given next. */
  get next(): Uint8Array | undefined {
    return this.waiting[0]?.data;
  }

  /** The message whose outcome comes next. */
  get oldest(): Uint8Array | undefined {
    return (this.given[0] ?? this.waiting[0])?.data;
  }

  get isShut(): boolean {
    return this.timesShut > 0;
  }

  /** How many more the source may take. */
  get room(): number {
    return this.isShut ? 0 : Math.max(0, MOST_HELD - this.held);
  }

  /** The source calls `onMessages` after a batch of these. */
  take(data: Uint8Array, acknowledge?: () => void, id?: number): void {
    this.counts.taken++;
    this.waiting.push({ data, acknowledge, isOrphan: false, id });
    this.wasFull ||= this.room === 0;
  }

  /** Whether a broker has sent again an orphan that is still held. If so, it has a source again. */
  adopt(data: Uint8Array, acknowledge: () => void, id: number): boolean {
    const isIt = (parcel: Parcel): boolean =>
      parcel.isOrphan && parcel.id === id && equalBytes(parcel.data, data);
    const orphan = this.given.find(isIt) ?? this.waiting.find(isIt);
    if (orphan !== undefined) Object.assign(orphan, { acknowledge, isOrphan: false });
    return orphan !== undefined;
  }

  /** Counts messages that came and could not be taken. */
  turnAway(why: string, amount = 1): void {
    this.counts.taken += amount;
    this.count("dropped", amount, why);
  }

  /** Acknowledges a message that was turned away, once those before it have been. */
  acknowledgeInTurn(acknowledge: () => void): void {
    const last = [...this.given, ...this.waiting].filter((parcel) => parcel.acknowledge !== undefined).at(-1);
    if (last === undefined) {
      acknowledge();
      return;
    }
    const before = last.acknowledge;
    last.acknowledge = () => {
      before?.();
      acknowledge();
    };
  }

  /** Gives the destination some of the waiting messages. */
  give(most = Infinity): Uint8Array[] {
    const parcels = this.waiting.splice(0, most);
    for (const parcel of parcels) this.given.push(parcel);
    return parcels.map(({ data }) => data);
  }

  deliver(amount: number): void {
    this.counts.delivered += amount;
    for (const parcel of this.given.splice(0, amount)) {
      if (parcel.isOrphan) this.countRepeat("its sender was cut off before it could be told");
      parcel.acknowledge?.();
    }
    this.offerRoom();
  }

  /** The oldest message under way certainly did not arrive, and never will. */
  drop(why: string): void {
    this.lose("dropped", this.given.splice(0, 1), why);
  }

  /** Takes back all that the destination has. The first `sent` of them may have arrived. */
  recall(sent: number, why: string): void {
    const kept: Parcel[] = [];
    const doubtful: Parcel[] = [];
    for (const [index, parcel] of this.given.splice(0).entries()) {
      const mayRepeat = this.counts.repeated !== undefined && (parcel.acknowledge ?? parcel.id) !== undefined;
      if (index < sent && (mayRepeat || parcel.isOrphan)) this.countRepeat(why);
      if (index < sent && !mayRepeat) doubtful.push(parcel);
      else if (parcel.isOrphan && parcel.id === undefined) this.counts.taken--;
      else kept.push(parcel);
    }
    this.waiting = [...kept, ...this.waiting];
    this.lose("inDoubt", doubtful, why);
  }

  /** Gives up the waiting messages whose source awaits word of them, and so still has them. */
  returnWaiting(why: string): void {
    this.giveUp(({ acknowledge }) => acknowledge !== undefined, why);
  }

  /** The source can acknowledge none of the messages that are held. */
  disown(why: string): void {
    this.giveUp(({ acknowledge, id }) => acknowledge !== undefined && id === undefined, why);
    for (const parcel of [...this.given, ...this.waiting]) {
      parcel.isOrphan ||= parcel.acknowledge !== undefined;
      parcel.acknowledge = undefined;
    }
  }

  dropWaiting(why: string): void {
    this.giveUp(({ acknowledge, isOrphan }) => acknowledge !== undefined || isOrphan, why);
    this.lose("dropped", this.waiting.splice(0), why);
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

  /** Adds to what `takeNews` will say of some messages. */
  note(words: string, amount = 1): void {
    if (amount > 0) this.news.set(words, (this.news.get(words) ?? 0) + amount);
  }

  /** A line for each mishap since the last call, with how many messages met it. */
  takeNews(): string[] {
    const { from, to } = this.counts;
    const lines = [...this.news].map(
      ([words, amount]) => `${from} -> ${to}: ${count(amount, "message")} ${words}`,
    );
    this.news.clear();
    return lines;
  }

  private giveUp(isWithSender: (parcel: Parcel) => boolean, why: string): void {
    const before = this.waiting.length;
    this.waiting = this.waiting.filter((parcel) => !isWithSender(parcel));
    this.counts.taken -= before - this.waiting.length;
    this.note(`left with the sender, unacknowledged: ${why}`, before - this.waiting.length);
    this.offerRoom();
  }

  private countRepeat(why: string): void {
    if (this.counts.repeated === undefined) return;
    this.counts.repeated++;
    this.note(`may be repeated: ${why}`);
  }

  private count(fate: "inDoubt" | "dropped", amount: number, why: string): void {
    this.counts[fate] += amount;
    this.note(`${fate === "inDoubt" ? "in doubt" : "dropped"}: ${why}`, amount);
  }

  private lose(fate: "inDoubt" | "dropped", parcels: ReadonlyArray<Parcel>, why: string): void {
    this.count(fate, parcels.length, why);
    if (parcels.some(({ acknowledge }) => acknowledge !== undefined)) {
      this.disown("an earlier one could not be delivered");
      this.onFailure();
    }
    this.offerRoom();
  }

  /** Room is offered in bulk, or a peer would resend its window for each slot. */
  private offerRoom(): void {
    if (!this.wasFull || this.room < MOST_HELD / 2) return;
    this.wasFull = false;
    this.onRoom();
  }
}
