import { CircuitExceptionCode, type CircuitExceptionName, circuitException } from "@ddcmp/codec";
import type * as Clock from "effect/Clock";
import type { LinkSnapshot, RaisedException } from "./snapshot.ts";

const KEPT = 16;

/** A link's exceptions, for monitoring. */
export class ExceptionLog {
  private readonly recent: RaisedException[] = [];
  private readonly counts: Partial<Record<CircuitExceptionName, number>> = {};
  private readonly clock: Clock.Clock;

  constructor(clock: Clock.Clock) {
    this.clock = clock;
  }

  record(name: CircuitExceptionName, message: string): void {
    this.counts[name] = (this.counts[name] ?? 0) + 1;
    if (this.recent.length === KEPT) this.recent.shift();
    this.recent.push({
      ...circuitException(CircuitExceptionCode[name]),
      message,
      time: this.clock.unsafeCurrentTimeMillis(),
    });
  }

  snapshot(): Pick<LinkSnapshot, "recentExceptions" | "exceptionCounts"> {
    return { recentExceptions: [...this.recent], exceptionCounts: { ...this.counts } };
  }
}
