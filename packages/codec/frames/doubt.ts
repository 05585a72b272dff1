import { CRC_SIZE } from "./frame.ts";
import type { Found } from "./search.ts";

/**
 * The time after damage of unknown length, when a good frame may be part of another frame's data. It is over once
 * good frames and fill have followed one another for longer than any data could be.
 */
export class Doubt {
  /** Good frames were found, and will never be passed on. */
  droppedAny = false;
  /** The number of a frame that was cut short. Its resend is believed, if nothing else comes first. */
  awaitedNum: number | undefined;
  private reach: number;
  private run = 0;
  /** The first run, while it may yet prove to be real frames behind some noise. */
  private withheld: Found | undefined;

  /** `reach` is the longest data that is thought possible. */
  constructor(reach: number, mayBeMereNoise: boolean) {
    this.reach = reach;
    this.withheld = mayBeMereNoise ? [] : undefined;
  }

  /** An outer frame's CRC can also complete the last frame inside it. */
  get isOver(): boolean {
    return this.run > this.reach + CRC_SIZE;
  }

  extendRun(length: number): void {
    this.run += length;
  }

  withhold(frame: Found[number]): void {
    this.awaitedNum = undefined;
    if (this.withheld === undefined) this.droppedAny = true;
    else this.withheld.push(frame);
  }

  breakRun(reach = 0): void {
    this.run = 0;
    this.awaitedNum = undefined;
    this.reach = Math.max(this.reach, reach);
    if (this.withheld === undefined || this.withheld.length === 0) return;
    this.withheld = undefined;
    this.droppedAny = true;
  }

  /** The frames that have proved real. Had they been data, the outer frame's CRC would have broken their run. */
  release(): Found {
    return this.withheld ?? [];
  }
}
