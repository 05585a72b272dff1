/** Timers and scheduling are no finer than this. */
const LEAST_PATIENCE_MS = 2;

/** Measures the time from a message leaving to its acknowledgement, one message at a time. */
export class RoundTrip {
  /** The quickest recent answer. It creeps upwards, so that one freak sample is forgotten. */
  quickest = 0;
  private smoothed: number | undefined;
  private variation = 0;
  /** The timed message's place after the last acknowledged one, or 0 for none. */
  private timedPlace = 0;
  private timedAt = 0;

  /** How long an answer may take before it is overdue, in the manner of RFC 6298. */
  get patience(): number | undefined {
    if (this.smoothed === undefined) return undefined;
    return this.smoothed + Math.max(LEAST_PATIENCE_MS, this.smoothed / 8, 4 * this.variation);
  }

  messageLeft(place: number, now: number): void {
    if (this.timedPlace > 0) return;
    this.timedPlace = place;
    this.timedAt = now;
  }

  cancel(): void {
    this.timedPlace = 0;
  }

  acknowledged(count: number, now: number): void {
    if (this.timedPlace === 0) return;
    this.timedPlace = Math.max(0, this.timedPlace - count);
    if (this.timedPlace === 0) this.sample(now - this.timedAt);
  }

  private sample(time: number): void {
    if (this.smoothed === undefined) {
      this.smoothed = time;
      this.quickest = time;
      this.variation = time / 2;
      return;
    }
    this.quickest = Math.min(time, this.quickest + (time - this.quickest) / 8);
    this.variation += (Math.abs(time - this.smoothed) - this.variation) / 4;
    this.smoothed += (time - this.smoothed) / 8;
  }
}
