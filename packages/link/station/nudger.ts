import { MAX_MESSAGE_SIZE } from "@ddcmp/codec";

/** The longest message and its CRC: enough to end whatever frame a peer believes that it is reading. */
const FLUSH_BYTES = MAX_MESSAGE_SIZE + 2;

/** Decides when to rouse a peer that may be sitting on a lost message. */
export class Nudger {
  deadline = Infinity;
  private unanswered = 0;
  private owesFlush = false;
  private readonly intervalMs: number;

  constructor(intervalMs: number) {
    this.intervalMs = intervalMs;
  }

  heard(deliveredAny: boolean, now: number): void {
    this.unanswered = 0;
    this.owesFlush = false;
    if (deliveredAny || this.deadline === Infinity) this.deadline = now + this.intervalMs;
  }

  /** SIMH goes back on each NAK, then readies one message per frame heard, and sends none until all are ready. */
  get includesNak(): boolean {
    return this.unanswered === 1;
  }

  /** Whether it is time for a nudge. */
  handleTimeout(now: number): boolean {
    if (now < this.deadline) return false;
    this.deadline = now + this.intervalMs;
    // SIMH believes a damaged count, and swallows our nudges as data. Ever rarer, since the peer may just be gone.
    this.owesFlush ||= this.unanswered > 1 && Number.isInteger(Math.log2(this.unanswered));
    this.unanswered++;
    return true;
  }

  /** How many fill bytes to send first. Only a line that takes so many at once gets any. */
  takeFlush(budget: number): number {
    if (!this.owesFlush || budget <= FLUSH_BYTES) return 0;
    this.owesFlush = false;
    return FLUSH_BYTES;
  }
}
