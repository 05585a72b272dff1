import { NakReason } from "@ddcmp/codec";
import { type LinkCounters, zeroCounters } from "./counters.ts";
import type { StationEvent } from "./events.ts";
import { Symptoms } from "./symptoms.ts";

type ErrorKind = Extract<StationEvent, { _tag: "Threshold" }>["kind"];

const THRESHOLD = 7;

/** What the parts of a station record for its user: events, counters and runs of errors. */
export class Journal {
  events: StationEvent[] = [];
  readonly symptoms = new Symptoms();
  counters: Required<LinkCounters> = zeroCounters();
  /** A REP has been sent, and nothing but NAK 8 has come since. */
  awaitsAnswer = false;
  private errorsInARow: Record<ErrorKind, number> = { "reps-sent": 0, "naks-received": 0, "naks-sent": 0 };

  deliver(data: Uint8Array): void {
    this.counters.messagesReceived++;
    this.counters.bytesReceived += data.length;
    this.events.push({ _tag: "Message", data });
  }

  countError(kind: ErrorKind): void {
    this.errorsInARow[kind] = (this.errorsInARow[kind] + 1) % THRESHOLD;
    if (this.errorsInARow[kind] === 0) this.events.push({ _tag: "Threshold", kind });
  }

  endErrorRun(kind: ErrorKind): void {
    this.errorsInARow[kind] = 0;
  }

  /** NAK 8 in answer to a REP comes from a peer that is well and waits for its user, so it is no error. */
  countNakReceived(reason: number): void {
    this.awaitsAnswer &&= reason === NakReason.noBuffer;
    if (!this.awaitsAnswer) this.countError("naks-received");
  }

  endErrorRuns(): void {
    this.symptoms.clear();
    this.awaitsAnswer = false;
    this.errorsInARow = { "reps-sent": 0, "naks-received": 0, "naks-sent": 0 };
  }
}
