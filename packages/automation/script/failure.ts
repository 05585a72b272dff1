import { ScriptError } from "./errors.ts";
import type { ScriptFailure } from "./results.ts";

const LONGEST_STACK_LINE = 4096;

const withoutScheme = (place: string): string => place.replace(/^file:\/\//, "");

/** The places in a stack that are files, innermost first. */
const placesIn = ({ stack = "" }: Error): string[] =>
  String(stack)
    .split("\n")
    .filter((line) => line.length <= LONGEST_STACK_LINE && /^\s+at /.test(line))
    .map((line) =>
      line.endsWith(")") ? line.slice(line.indexOf("(") + 1, -1) : line.replace(/^\s+at (async )?/, ""),
    )
    .filter((place) => /^(file:|\/|[A-Za-z]:\\).*:\d+$/.test(place))
    .map(withoutScheme);

/** The innermost place that is the script's own. */
const locate = (errors: ReadonlyArray<unknown>): string | undefined => {
  const [here = ""] = placesIn(new Error());
  const ours = here.slice(0, Math.max(here.lastIndexOf("/"), here.lastIndexOf("\\")) + 1);
  return errors
    .flatMap((error) => (error instanceof Error ? placesIn(error) : []))
    .find((place) => !(ours !== "" && place.startsWith(ours)) && !place.includes("node_modules"));
};

const describe = (error: unknown): string => {
  // Bun gives a syntax error as a list of messages, each with its place.
  const { position, message } = Object(error) as { position?: Record<string, unknown>; message?: unknown };
  if (position?.file) return `${position.file}:${position.line}:${position.column}: ${message}`;
  if (error instanceof AggregateError) return [error.message, ...error.errors.map(describe)].join("\n  ");
  if (!(error instanceof Error)) return String(error);
  return error.name === "Error" ? error.message : `${error.name}: ${error.message}`;
};

/**
 * `history` is added to the script's own errors, which have none. `step` was made where the step was called, and
 * serves when a tail call has taken the failing line out of the stack.
 */
export const toFailure = (error: unknown, history: () => string[], step?: Error): ScriptFailure => {
  const message =
    error instanceof ScriptError ? error.message : [describe(error).trimEnd(), ...history()].join("\n  ");
  const location = locate([error, step]);
  return { message, location: location !== undefined && message.includes(location) ? undefined : location };
};
