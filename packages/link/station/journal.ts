import { type LinkCounters, zeroCounters } from "./counters.ts";
import type { StationEvent } from "./events.ts";

type ErrorKind = Extract<StationEvent, { _tag: "Threshold" }>["kind"];

const THRESHOLD = 7;

/** What the parts of a station record for its user: events, counters and runs of errors. */
export class Journal {
  events: StationEvent[] = [];
  counters: LinkCounters = zeroCounters();
  private errorsInARow: Record<ErrorKind, number> = { "reps-sent": 0, "naks-received": 0, "naks-sent": 0 };

  countError(kind: ErrorKind): void {
    this.errorsInARow[kind] = (this.errorsInARow[kind] + 1) % THRESHOLD;
    if (this.errorsInARow[kind] === 0) this.events.push({ _tag: "Threshold", kind });
  }

  endErrorRun(kind: ErrorKind): void {
    this.errorsInARow[kind] = 0;
  }

  endErrorRuns(): void {
    this.errorsInARow = { "reps-sent": 0, "naks-received": 0, "naks-sent": 0 };
  }
}
