import { Fifo } from "../station/fifo.ts";
import { Signal } from "./signal.ts";

/** What became of the messages of one call to send. */
export interface SendOutcome {
  /** How many of them the peer acknowledged. */
  readonly acknowledged: number;
  /** The rest, in order. */
  readonly unconfirmed: ReadonlyArray<Uint8Array>;
  /** The first this many of `unconfirmed` may have arrived, so sending them again can double them. The others did not. */
  readonly transmitted: number;
}

/** Messages that were given together. */
export interface Batch<Halt> {
  readonly transfer: Transfer<Halt>;
  readonly messages: ReadonlyArray<Uint8Array>;
  handed: number;
  acknowledged: number;
}

/** The messages of one call to send, which share an outcome. */
export class Transfer<Halt> {
  /** Its batches that are not wholly acknowledged. */
  readonly open: Fifo<Batch<Halt>> = new Fifo();
  readonly changed: Signal = new Signal();
  acknowledged = 0;
  /** Messages that the layer below has had no room for yet. */
  waiting = 0;
  /** Messages that the layer below has, and that may arrive. */
  inDoubt = 0;
  /** Which start of the link its messages are meant for. */
  run = 0;
  halt: Halt | undefined;

  get isOver(): boolean {
    return this.open.length === 0 || this.halt !== undefined;
  }

  get outcome(): SendOutcome {
    const unconfirmed = this.open.toArray().flatMap((batch) => batch.messages.slice(batch.acknowledged));
    return { acknowledged: this.acknowledged, unconfirmed, transmitted: this.inDoubt };
  }
}
