import type { StationState } from "./start-up.ts";

/**
 * DDCMP's frames do not say which start they belong to. After a halt during or just after start-up, a STRT or STACK of
 * the old start may still be on its way. Taken as an answer to the new one, it would let old ACKs confirm new messages.
 * So such frames are passed over until the old start's traffic has had a reply timer to drain.
 */
export class Leftovers {
  /** The peer has sent a frame that only a running station sends, so its start-up frames have all come. */
  peerIsRunning = false;
  private suspects: "none" | "STACK" | "both" = "none";
  /** When the last frame that could bring the peer to running left. Infinity while it is leaving. */
  private answeredAt = 0;

  answering(): void {
    this.answeredAt = Infinity;
  }

  transmitted(now: number): void {
    if (this.answeredAt === Infinity) this.answeredAt = now;
  }

  halted(from: StationState): void {
    if (from === "astrt") this.suspects = "both";
    else if (from === "running") this.suspects = this.peerIsRunning ? "none" : "STACK";
    this.peerIsRunning = false;
  }

  drained(): void {
    this.suspects = "none";
  }

  /** Whether to believe a start-up frame. Those that follow one that is believed are believed too. */
  admits(frame: "STRT" | "STACK", now: number, replyTimerMs: number): boolean {
    if (now >= this.answeredAt + replyTimerMs || (frame === "STRT" && this.suspects === "STACK"))
      this.drained();
    return this.suspects === "none";
  }
}
