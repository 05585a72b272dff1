import {
  type CircuitException,
  CircuitExceptionCode,
  type DamagedFrame,
  equalBytes,
  type ReceivedFrame,
} from "@ddcmp/codec";
import { checkOptions, describeTest, passes, showValue } from "./arguments.ts";
import { usageError } from "./errors.ts";
import { describeBytes, type Matcher, toBytes } from "./messages.ts";
import { FRAME_NAMES } from "./raw-frame.ts";
import type { ExceptionMatch, FrameMatch } from "./script-link.ts";

const FRAME_FIELDS = ["_tag", "resp", "num", "reason", "data", "select", "qsync", "address"] as const;

const byPredicate = <Item>(noun: string, test: (item: Item) => unknown): Matcher<Item> => ({
  wanted: `${noun} that passes ${describeTest(test)}`,
  test: (item) => passes(test, item),
});

export const exceptionMatcher = (match: ExceptionMatch | undefined): Matcher<CircuitException> => {
  if (match === undefined) return { wanted: "any exception", test: () => true };
  if (typeof match === "function") return byPredicate("an exception", match);
  if (match instanceof RegExp) {
    return { wanted: `an exception matching ${match}`, test: ({ name }) => name.search(match) >= 0 };
  }
  if (typeof match !== "number" && !Object.hasOwn(CircuitExceptionCode, match)) {
    const names = Object.keys(CircuitExceptionCode).join(", ");
    throw usageError(`Unknown exception ${showValue(match)}; the exceptions are ${names}`);
  }
  return { wanted: `exception ${match}`, test: ({ name, code }) => name === match || code === match };
};

export const frameMatcher = (match: FrameMatch | undefined): Matcher<ReceivedFrame | DamagedFrame> => {
  if (match === undefined) return { wanted: "any frame", test: () => true };
  if (typeof match === "function") return byPredicate("a frame", match);
  const given: Partial<Record<(typeof FRAME_FIELDS)[number], unknown>> =
    typeof match === "string" ? { _tag: match } : match;
  const { _tag, data, ...fields } = checkOptions(given, FRAME_FIELDS);
  if (_tag !== undefined && _tag !== "DAMAGED" && !FRAME_NAMES.includes(_tag as string)) {
    throw usageError(
      `Unknown frame ${showValue(_tag)}; the frames are ${FRAME_NAMES.join(", ")} and DAMAGED`,
    );
  }
  const bytes = data === undefined ? undefined : toBytes(data as Uint8Array);
  const words = Object.entries(fields).map(([name, value]) => `${name}=${value}`);
  return {
    wanted: [_tag ?? "a frame with", ...words, ...(bytes ? [describeBytes(bytes)] : [])].join(" "),
    test: (frame) =>
      (_tag === undefined || frame._tag === _tag) &&
      (bytes === undefined || ("data" in frame && equalBytes(frame.data, bytes))) &&
      Object.entries(fields).every(([name, value]) => Reflect.get(frame, name) === value),
  };
};
