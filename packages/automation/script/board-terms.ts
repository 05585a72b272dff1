import {
  type CircuitException,
  CircuitExceptionCode,
  type CircuitExceptionName,
  circuitException,
} from "@ddcmp/codec";
import type { Link, LinkEvent } from "@ddcmp/link";
import * as Option from "effect/Option";
import * as Stream from "effect/Stream";

const exceptionName = (event: LinkEvent): CircuitExceptionName | false => {
  switch (event._tag) {
    case "Threshold":
      return event.kind !== "naks-sent" && (event.kind === "reps-sent" ? "not-responding" : "retry-limit");
    case "Refused":
      return event.reason === "no-buffer" ? "no-buffer" : "message-too-large";
    case "Carrier":
      return event.present ? "carrier-restored" : "carrier-lost";
    case "Unexpected":
      return event.frame === "DATA" ? "data-in-maintenance" : "control-in-maintenance";
    case "Halted":
      if (event.reason === "stopped") return false;
      return event.reason === "peer-restarted" ? "start-received" : "maintenance-received";
    default:
      return false;
  }
};

/** A link's events under the board's names, so that one script suits both. Only what halts a `Link` is fatal. */
export const exceptionsOf = (link: Link): Stream.Stream<CircuitException> => {
  let isUp = false;
  let lostCarrier = false;
  return Stream.filterMap(link.events, (event) => {
    if (event._tag === "Started" || event._tag === "Halted") isUp = event._tag === "Started";
    if (event._tag === "Carrier") {
      const isNews = event.present ? lostCarrier : isUp;
      lostCarrier = !event.present && isUp;
      if (!isNews) return Option.none();
    }
    const name = exceptionName(event);
    if (name === false) return Option.none();
    return Option.some({ ...circuitException(CircuitExceptionCode[name]), fatal: event._tag === "Halted" });
  });
};
