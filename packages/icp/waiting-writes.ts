import { Fifo } from "@ddcmp/link";

/** This many writes can wait for a buffer, whatever their size, before the writer is asked to pause. */
export const SURE_TO_WAIT = 1024;
/** More can, as long as they take less memory than this. */
const ROOM_BYTES = 4 * 1024 * 1024;
/** What holding a write costs, apart from its bytes. */
const WRITE_COST = 256;

/** A link's writes that have no buffer yet. */
export class WaitingWrites {
  private readonly messages = new Fifo<Uint8Array>();
  private cost = 0;

  get length(): number {
    return this.messages.length;
  }

  /** The writer should pause. */
  get isFull(): boolean {
    return this.exceeds(1);
  }

  /** The writer has gone on for as much again, and no more can be taken. */
  get overflows(): boolean {
    return this.exceeds(2);
  }

  push(message: Uint8Array): void {
    this.messages.push(message);
    this.cost += message.length + WRITE_COST;
  }

  shift(): Uint8Array {
    const message = this.messages.shift() as Uint8Array;
    this.cost -= message.length + WRITE_COST;
    return message;
  }

  clear(): void {
    this.messages.takeAll();
    this.cost = 0;
  }

  private exceeds(times: number): boolean {
    return this.length > times * SURE_TO_WAIT && this.cost > times * ROOM_BYTES;
  }
}
