/** The weight of the latest message in the loss rate. With more, chance runs of good frames would end the waiting. */
const WEIGHT = 1 / 64;
/** Below this there is nothing to gain. */
const LEAST_LOSS_RATE = 0.01;
/** How late an answer may be, as a share of a frame's time. */
const GRACE = 0.02;

/**
 * A frame cannot be called back, and is wasted if a NAK comes while it is leaving. On a noisy line it pays to wait for
 * an answer that is nearly due: for less than the loss rate times a frame's time.
 */
export class Lookahead {
  private lossRate = 0;
  /** When each unanswered frame left, oldest first. Kept only while the line is noisy. */
  private departures: number[] = [];
  private takenAt = 0;

  wentBack(): void {
    this.lossRate += (1 - this.lossRate) * WEIGHT;
    this.departures = [];
  }

  progressed(count: number): void {
    if (this.lossRate === 0) return;
    this.lossRate *= (1 - WEIGHT) ** count;
    if (this.lossRate < LEAST_LOSS_RATE) this.lossRate = 0;
    this.departures.splice(0, count);
  }

  dataTaken(now: number): void {
    this.takenAt = now;
  }

  /** Until when to hold the next frame, if at all. `departed` counts the frames that await an answer. */
  dataLeft(departed: number, roundTrip: number, now: number): number | undefined {
    if (this.lossRate === 0) return undefined;
    while (this.departures.length < departed) this.departures.push(now);
    const frameMs = now - this.takenAt;
    const wait = (this.departures[0] ?? -Infinity) + roundTrip - now;
    return wait > 0 && wait < this.lossRate * frameMs ? now + wait + GRACE * frameMs : undefined;
  }
}
