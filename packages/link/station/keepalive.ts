/** Decides when to ask the peer of an idle link whether it is still there. */
export class Keepalive {
  deadline = Infinity;
  private readonly intervalMs: number;
  private readonly repeatMs: number;

  constructor(intervalMs: number, replyTimerMs: number) {
    this.intervalMs = intervalMs;
    this.repeatMs = Math.min(intervalMs, replyTimerMs);
  }

  heard(now: number): void {
    this.deadline = now + this.intervalMs;
  }

  askNow(): void {
    this.deadline = 0;
  }

  /** Whether it is time to ask. */
  handleTimeout(now: number): boolean {
    if (now < this.deadline) return false;
    this.deadline = now + this.repeatMs;
    return true;
  }
}
