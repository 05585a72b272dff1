import type { MutableOptArgs } from "./arguments.ts";
import type { Failure } from "./constants.ts";

/** Of one kind, waiting and uncollected together. */
const MOST_REQUESTS = 4096;

/** A call of `dlRead` or `dlWrite`. */
export interface Request {
  readonly buffer: Uint8Array | null;
  readonly length: number;
  readonly args: MutableOptArgs;
  /** The library allocated the buffer, and frees it if the program never gets it. */
  readonly isBorrowed?: boolean;
  /** How many bytes it moved, or why it did not. */
  outcome?: number | Failure;
  finished?: () => void;
}

/** A session's reads, or its writes: those that wait, and those that have finished and await `dlPoll`. */
export class RequestQueue<Item extends Request> {
  readonly waiting: Item[] = [];
  readonly done: Item[] = [];

  get isFull(): boolean {
    return this.waiting.length + this.done.length >= MOST_REQUESTS;
  }

  finish(request: Item, outcome: number | Failure): void {
    if (this.waiting[0] === request) this.waiting.shift();
    else this.waiting.splice(this.waiting.indexOf(request), 1);
    request.outcome = outcome;
    request.finished?.();
  }

  failAll(failure: Failure): void {
    while (this.waiting.length > 0) this.finish(this.waiting[0] as Item, failure);
  }

  /** Takes out the waiting request that has this buffer, or with none given the oldest. */
  withdraw(buffer: Uint8Array | null): Item | undefined {
    const at = this.waiting.findIndex((request) => buffer === null || request.buffer === buffer);
    return at === -1 ? undefined : this.waiting.splice(at, 1)[0];
  }
}
