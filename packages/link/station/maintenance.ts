import type { DamagedFrame, Frame, ReceivedFrame } from "@ddcmp/codec";
import type { Fifo } from "./fifo.ts";
import type { Journal } from "./journal.ts";

/** Maintenance mode, in which messages have no numbers, acknowledgements or retries. */
export class Maintenance {
  /** The messages at the head of the queue that the line is sending now. */
  leaving = 0;
  private readonly queue: Fifo<Uint8Array>;
  private readonly journal: Journal;

  constructor(queue: Fifo<Uint8Array>, journal: Journal) {
    this.queue = queue;
    this.journal = journal;
  }

  get wantsToTransmit(): boolean {
    return this.queue.length > this.leaving;
  }

  /** Gives whether the frame was delivered as a message. */
  handle(frame: ReceivedFrame | DamagedFrame, hasRoom: boolean, maxMessageSize: number): boolean {
    const { journal } = this;
    if (frame._tag === "DAMAGED") return false; // K4
    if (frame._tag !== "MAINT") {
      journal.events.push({ _tag: "Unexpected", frame: frame._tag }); // K5, K6
      return false;
    }
    if (hasRoom && frame.data.length <= maxMessageSize) {
      journal.deliver(frame.data); // K3
      return true;
    }
    journal.counters.discarded++;
    journal.events.push(
      hasRoom
        ? { _tag: "Refused", reason: "too-long", size: frame.data.length }
        : { _tag: "Refused", reason: "no-buffer" },
    );
    return false;
  }

  /** K1 */
  takeFrame(): Frame | undefined {
    const data = this.queue.at(this.leaving);
    if (data === undefined) return undefined;
    this.leaving++;
    this.journal.counters.messagesSent++;
    this.journal.counters.bytesSent += data.length;
    return { _tag: "MAINT", data };
  }

  transmitted(): void {
    if (this.leaving === 0) return;
    this.queue.drop(this.leaving);
    this.journal.events.push({ _tag: "Acknowledged", count: this.leaving });
    this.leaving = 0;
  }
}
