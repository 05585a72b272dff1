import { parseDuration } from "@ddcmp/link";
import * as Duration from "effect/Duration";
import * as Option from "effect/Option";
import { usageError } from "./errors.ts";
import type { ScriptTime } from "./script-time.ts";

// Scripts run without a type check, and a misspelt option that is passed over could let a test pass.

export const showValue = (value: unknown): string => {
  if (typeof value === "string") return JSON.stringify(value.slice(0, 60));
  if (value instanceof Promise) return "a promise; is an await missing?";
  return typeof value === "object" && value !== null ? "this kind of object" : String(value).slice(0, 60);
};

export const checkOptions = <Options extends object>(
  options: Options,
  known: ReadonlyArray<keyof Options & string>,
): Options => {
  const valid = `the options are ${known.join(", ")}`;
  if (typeof options !== "object" || options === null) {
    throw usageError(`Options come in an object, not ${showValue(options)}; ${valid}`);
  }
  const unknown = Object.keys(options).find((key) => !known.includes(key as keyof Options & string));
  if (unknown !== undefined) throw usageError(`Unknown option ${showValue(unknown)}; ${valid}`);
  return options;
};

export const readTime = (time: ScriptTime): Duration.Duration => {
  const duration =
    typeof time === "string"
      ? (parseDuration(time) ?? Option.getOrUndefined(Duration.decodeUnknown(time)))
      : typeof time === "number" && time >= 0
        ? Duration.millis(time)
        : undefined;
  if (duration !== undefined && !String(time).startsWith("-")) return duration;
  throw usageError(`A time is milliseconds, or text such as "3s" or "100ms", not ${showValue(time)}`);
};

/** A script's own test. A promise would count as true, so it is refused. */
export const passes = <Value>(test: (value: Value) => unknown, value: Value): boolean => {
  const verdict = test(value);
  if (verdict instanceof Promise) throw usageError("A predicate must give its answer at once, not be async");
  return Boolean(verdict);
};

export const describeTest = (test: (value: never) => unknown): string => {
  const source = String(test).replace(/\s+/g, " ");
  return source.length > 100 ? `${source.slice(0, 100)}...` : source;
};
