import type { Timers } from "@ddcmp/link";

const REPEAT_MS = 60_000;
/** A scan from many addresses fills neither the log nor memory. */
const MOST_AT_ONCE = 16;

/** Logs callers that are turned away, each host and reason once a minute at most. */
export class CallerLog {
  private readonly loggedAt = new Map<string, number>();
  private readonly timers: Timers;
  private readonly log: (text: string) => void;

  constructor(timers: Timers, log: (text: string) => void) {
    this.timers = timers;
    this.log = log;
  }

  turnedAway(caller: string, reason: string): void {
    const now = this.timers.now();
    for (const [key, time] of this.loggedAt) if (now >= time + REPEAT_MS) this.loggedAt.delete(key);
    const key = `${caller.replace(/:\d+$/, "")} ${reason}`;
    if (this.loggedAt.has(key) || this.loggedAt.size >= MOST_AT_ONCE) return;
    this.loggedAt.set(key, now);
    this.log(`turned away a caller from ${caller}: ${reason}`);
  }
}
