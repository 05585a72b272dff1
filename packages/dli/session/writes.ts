import { Outbox } from "@ddcmp/link";
import type { Halt } from "./errors.ts";

/** An outbox above a board, which answers for each write in turn and may refuse one. */
export class Writes extends Outbox<Halt> {
  /** From the first refusal on, outcomes are only noted: whether each of those writes may have arrived. */
  private doubts: boolean[] = [];

  get awaitsOutcome(): boolean {
    return this.handed > this.doubts.length;
  }

  override acknowledge(count: number): void {
    if (this.doubts.length === 0) super.acknowledge(count);
    else for (let left = count; left > 0; left--) this.refuse(true);
  }

  refuse(mayHaveArrived: boolean): void {
    if (this.awaitsOutcome) this.doubts.push(mayHaveArrived);
  }

  /** Fails what is left. A write of which the board has said nothing may have arrived. */
  halt(halt: Halt, spareNextRun: boolean): void {
    const doubtful = this.awaitsOutcome ? this.handed : this.doubts.lastIndexOf(true) + 1;
    this.doubts = [];
    this.fail(halt, doubtful, spareNextRun);
  }
}
