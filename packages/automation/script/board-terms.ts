import { type CircuitException, CircuitExceptionCode, circuitException } from "@ddcmp/codec";
import { ExceptionPolicy } from "@ddcmp/dli";
import type { Link } from "@ddcmp/link";
import * as Option from "effect/Option";
import * as Stream from "effect/Stream";

/** A link's events under the board's names, so that one script suits both. Only what halts a `Link` is fatal. */
export const exceptionsOf = (link: Link): Stream.Stream<CircuitException> => {
  let isUp = false;
  const policy = new ExceptionPolicy();
  return Stream.filterMap(link.events, (event) => {
    const name = policy.judge(event, isUp);
    if (event._tag === "Started" || event._tag === "Halted") isUp = event._tag === "Started";
    // A halted link has no exceptions, and the events do not tell it from one that is starting.
    if (name === undefined || (name === "carrier-lost" && !isUp)) return Option.none();
    return Option.some({ ...circuitException(CircuitExceptionCode[name]), fatal: event._tag === "Halted" });
  });
};
