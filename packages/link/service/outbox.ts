import { Fifo } from "../station/fifo.ts";
import type { Batch, Transfer } from "./transfer.ts";

/** The layer below an outbox: a station's queue, or a board. */
export interface Outlet {
  /** Whether it takes one more, when it has `handed` that are not acknowledged. */
  hasRoom(handed: number): boolean;
  put(message: Uint8Array): void;
}

/**
 * Hands messages down in the order of the calls, and gives each message's outcome to its call. `Link` and `Session`
 * each have one, with their own account of a `Halt`.
 *
 * @internal
 */
export class Outbox<Halt extends { readonly reason: string }> {
  /** How many messages have been handed down and are not acknowledged. */
  handed = 0;
  /** Batches with messages still to hand down. */
  private readonly waiting = new Fifo<Batch<Halt>>();
  /** Batches with messages below. */
  private readonly below = new Fifo<Batch<Halt>>();
  private readonly streams = new Set<Transfer<Halt>>();
  private run = 0;

  /** With a `halt`, the link takes nothing, and the transfer fails. */
  add(transfer: Transfer<Halt>, messages: ReadonlyArray<Uint8Array>, halt: Halt | undefined): void {
    if (messages.length === 0) return;
    if (transfer.open.length === 0) transfer.run = this.run;
    const batch = { transfer, messages, handed: 0, acknowledged: 0 };
    transfer.open.push(batch);
    transfer.halt ??= halt;
    if (transfer.halt !== undefined) return;
    transfer.waiting += messages.length;
    this.waiting.push(batch);
  }

  /** A stream with nothing unconfirmed outlives a halt, but not a stop. */
  addStream(transfer: Transfer<Halt>): void {
    transfer.run = this.run;
    this.streams.add(transfer);
  }

  /** The call is over, so what is still waiting is not sent. */
  abandon(transfer: Transfer<Halt>): void {
    this.streams.delete(transfer);
    if (transfer.waiting > 0) this.keepWaiting((batch) => batch.transfer !== transfer);
  }

  /** Sends that come after this are for the next start of the link, and can outlive the halt that is under way. */
  beginRun(): void {
    this.run++;
  }

  flush(outlet: Outlet): void {
    for (let batch = this.waiting.at(0); batch && outlet.hasRoom(this.handed); batch = this.waiting.at(0)) {
      const { transfer, messages } = batch;
      if (batch.acknowledged === batch.handed) this.below.push(batch);
      this.handed++;
      transfer.waiting--;
      transfer.inDoubt++;
      outlet.put(messages[batch.handed++] as Uint8Array);
      if (batch.handed < messages.length) continue;
      this.waiting.shift();
      transfer.changed.notify();
    }
  }

  acknowledge(count: number): void {
    for (let left = Math.min(count, this.handed); left > 0; ) {
      const batch = this.below.at(0) as Batch<Halt>;
      const { transfer } = batch;
      const share = Math.min(left, batch.handed - batch.acknowledged);
      left -= share;
      this.handed -= share;
      batch.acknowledged += share;
      transfer.acknowledged += share;
      transfer.inDoubt -= share;
      if (batch.acknowledged === batch.handed) this.below.shift();
      if (batch.acknowledged === batch.messages.length) transfer.open.shift();
      transfer.changed.notify();
    }
  }

  /** Fails what is left. Of the messages handed down, the first `transmitted` may have arrived. */
  fail(halt: Halt, transmitted: number, spareNextRun = false): void {
    const failed = new Set<Transfer<Halt>>();
    let onLine = transmitted;
    for (const { transfer, handed, acknowledged } of this.below.takeAll()) {
      const share = Math.min(onLine, handed - acknowledged);
      onLine -= share;
      transfer.inDoubt -= handed - acknowledged - share;
      failed.add(transfer);
    }
    this.handed = 0;
    const isDue = (transfer: Transfer<Halt>): boolean => !spareNextRun || transfer.run !== this.run;
    if (halt.reason === "stopped")
      for (const stream of this.streams) if (stream.halt === undefined && isDue(stream)) failed.add(stream);
    this.keepWaiting(({ transfer }) => {
      if (isDue(transfer)) failed.add(transfer);
      return !failed.has(transfer);
    });
    for (const transfer of failed) transfer.halt = halt;
    for (const transfer of failed) transfer.changed.notify();
  }

  private keepWaiting(keep: (batch: Batch<Halt>) => boolean): void {
    for (const batch of this.waiting.takeAll()) if (keep(batch)) this.waiting.push(batch);
  }
}
