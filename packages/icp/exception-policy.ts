import type { CircuitExceptionName } from "@ddcmp/codec";
import type { DriverEvent } from "@ddcmp/link";

/**
 * Which of the guide's circuit exceptions (section 2.6) each event of a link is.
 *
 * @internal
 */
export class ExceptionPolicy {
  private lostCarrier = false;

  /** `isUp` says whether the link had finished starting before the event. */
  judge(event: DriverEvent, isUp: boolean): CircuitExceptionName | undefined {
    switch (event._tag) {
      case "Threshold":
        if (event.kind === "naks-sent") return undefined;
        return event.kind === "reps-sent" ? "not-responding" : "retry-limit";
      case "Refused":
        return event.reason === "no-buffer" ? "no-buffer" : "message-too-large";
      case "Unexpected":
        return event.frame === "DATA" ? "data-in-maintenance" : "control-in-maintenance";
      case "Halted":
        if (event.reason === "stopped") return undefined;
        return event.reason === "peer-restarted" ? "start-received" : "maintenance-received";
      case "Carrier": {
        const wasLost = this.lostCarrier;
        this.lostCarrier = !event.present && isUp;
        if (!event.present) return "carrier-lost";
        return wasLost ? "carrier-restored" : undefined;
      }
      default:
        return undefined;
    }
  }
}
