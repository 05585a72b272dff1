import type { Fields, Log } from "./log.ts";

/** The same refusal is logged this many times, and after that each time that its count gains a digit. */
const MOST_REPEATS = 10;
/** Past this many different refusals, the rest count as one. */
const MOST_KINDS = 256;

/** One connection's refusals. A client that repeats a mistake must not fill the log, nor hide its next one. */
export class RefusalLog {
  private readonly counts = new Map<string, number>();
  private readonly log: Log;

  constructor(log: Log) {
    this.log = log;
  }

  note(fields: Fields): void {
    const { bytes: _varies, ...same } = fields;
    const own = JSON.stringify(same);
    const kind = this.counts.size < MOST_KINDS || this.counts.has(own) ? own : "";
    const times = (this.counts.get(kind) ?? 0) + 1;
    this.counts.set(kind, times);
    if (times <= MOST_REPEATS || Number.isInteger(Math.log10(times)))
      this.log.warn("request refused", { ...fields, times: times > 1 ? times : undefined });
  }

  get total(): number {
    return [...this.counts.values()].reduce((sum, count) => sum + count, 0);
  }
}
