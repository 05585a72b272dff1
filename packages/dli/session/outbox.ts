import { Changes } from "../changes.ts";
import { Queue } from "../queue.ts";
import { type Halt, SessionUnconfirmedError } from "./errors.ts";
import type { Requests } from "./requests.ts";

/** One call to send. */
export class Delivery {
  /** Its messages that await an outcome, whether written to the board or not. */
  readonly open = new Queue<Uint8Array>();
  readonly changes = new Changes();
  /** How many of `open` the board does not have yet. */
  unwritten = 0;
  acknowledged = 0;
  /** Which start of the link its messages are meant for. */
  run = 0;
  halt: Halt | undefined;
  /** After a halt, how many of `open` may have arrived. */
  transmitted = 0;

  get isOver(): boolean {
    return this.open.length === 0 || this.halt !== undefined;
  }

  get failure(): SessionUnconfirmedError | undefined {
    if (this.halt === undefined) return undefined;
    const { acknowledged, transmitted } = this;
    const unconfirmed = this.open.toArray();
    return new SessionUnconfirmedError(this.halt, { acknowledged, unconfirmed, transmitted });
  }
}

interface Batch {
  readonly delivery: Delivery;
  readonly messages: ReadonlyArray<Uint8Array>;
  next: number;
}

/** Writes messages in the order of the calls, within the board's buffers, and matches the outcomes to them. */
export class Outbox {
  /** How many writes may await their outcome. */
  credit = 1;
  private readonly waiting = new Queue<Batch>();
  /** For each write that is not acknowledged, its owner. */
  private readonly written = new Queue<Delivery>();
  /** From the first refusal on, outcomes are only noted: whether each of those writes may have arrived. */
  private doubts: boolean[] = [];
  private run = 0;
  private readonly streams = new Set<Delivery>();

  get awaitsOutcome(): boolean {
    return this.written.length > this.doubts.length;
  }

  add(delivery: Delivery, messages: ReadonlyArray<Uint8Array>, halt: Halt | undefined): void {
    if (messages.length === 0) return;
    if (delivery.open.length === 0) delivery.run = this.run;
    for (const message of messages) delivery.open.push(message);
    delivery.halt ??= halt;
    if (delivery.halt !== undefined) return;
    delivery.unwritten += messages.length;
    this.waiting.push({ delivery, messages, next: 0 });
  }

  /** A stream with nothing unconfirmed outlives a halt, but not a stop. */
  addStream(delivery: Delivery): void {
    delivery.run = this.run;
    this.streams.add(delivery);
  }

  /** The call is over, so what the board does not have yet is not sent. */
  abandon(delivery: Delivery): void {
    this.streams.delete(delivery);
    if (delivery.unwritten > 0) this.keepWaiting((batch) => batch.delivery !== delivery);
  }

  /** Sends that come after this are for the next start of the link, and outlive the halt that is under way. */
  beginRun(): void {
    this.run++;
  }

  flush(requests: Requests): void {
    while (requests.writable && this.written.length < this.credit) {
      const batch = this.waiting.peek();
      if (batch === undefined) return;
      const { delivery, messages } = batch;
      this.written.push(delivery);
      delivery.unwritten--;
      requests.writeMessage(messages[batch.next++] as Uint8Array);
      if (batch.next < messages.length) continue;
      this.waiting.shift();
      delivery.changes.announce();
    }
  }

  acknowledge(count: number): void {
    for (let left = count; left > 0 && this.awaitsOutcome; left--) {
      if (this.doubts.length > 0) {
        this.doubts.push(true);
        continue;
      }
      const delivery = this.written.shift() as Delivery;
      delivery.open.shift();
      delivery.acknowledged++;
      if (left === 1 || this.written.peek() !== delivery) delivery.changes.announce();
    }
  }

  refuse(mayHaveArrived: boolean): void {
    if (this.awaitsOutcome) this.doubts.push(mayHaveArrived);
  }

  /** Fails what is left. A write of which the board has said nothing may have arrived. */
  fail(halt: Halt, spareNextRun: boolean): void {
    const doubtful = this.awaitsOutcome ? this.written.length : this.doubts.lastIndexOf(true) + 1;
    const owners = this.written.takeAll();
    this.doubts = [];
    for (const owner of owners.slice(0, doubtful)) owner.transmitted++;
    const failed = new Set(owners);
    const isDue = (delivery: Delivery): boolean => !spareNextRun || delivery.run !== this.run;
    if (halt.reason === "stopped")
      for (const stream of this.streams) if (stream.halt === undefined && isDue(stream)) failed.add(stream);
    this.keepWaiting(({ delivery }) => {
      if (isDue(delivery)) failed.add(delivery);
      return !failed.has(delivery);
    });
    for (const delivery of failed) {
      delivery.halt = halt;
      delivery.changes.announce();
    }
  }

  private keepWaiting(keep: (batch: Batch) => boolean): void {
    for (const batch of this.waiting.takeAll()) if (keep(batch)) this.waiting.push(batch);
  }
}
