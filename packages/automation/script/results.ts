import { ScriptError } from "./errors.ts";

/** A script may run for months, so only this many passes, and as many failures, are listed. */
const STEPS_LISTED = 10_000;

/** Why a step or a script failed. */
export interface ScriptFailure {
  /** For an expectation, what was wanted, what came and the last frames. It has several lines. */
  readonly message: string;
  /** The call that failed, as `FILE:LINE:COLUMN`, where the runtime tells. */
  readonly location: string | undefined;
}

/** How one step or check went. */
export interface StepResult {
  readonly name: string;
  readonly durationMs: number;
  /** Absent if it passed. */
  readonly failure?: ScriptFailure;
}

/** How a script went. */
export interface ScriptResult {
  readonly name: string;
  readonly outcome: "passed" | "failed" | "interrupted";
  readonly durationMs: number;
  /** How many steps and checks passed, and how many failed. */
  readonly passed: number;
  readonly failed: number;
  /** In the order in which they ended: the first 10,000 that passed, and the first 10,000 that failed. */
  readonly steps: ReadonlyArray<StepResult>;
  /** What ended the script, if that was not a step. */
  readonly failure?: ScriptFailure;
}

const locate = (error: Error): string | undefined => {
  for (const line of (error.stack ?? "").split("\n")) {
    if (!/^\s+at /.test(line) || line.length > 4096) continue;
    const place = line.includes("(")
      ? line.slice(line.indexOf("(") + 1, -1)
      : line.replace(/^\s+at (async )?/, "");
    if (/^(file:|\/|[A-Za-z]:\\).*:\d+$/.test(place)) return place.replace(/^file:\/\//, "");
  }
  return undefined;
};

/** `history` is added to the errors of the script's own, which have none. */
export const toFailure = (error: unknown, history: () => string[]): ScriptFailure => {
  const location = error instanceof Error ? locate(error) : undefined;
  if (error instanceof ScriptError) return { message: error.message, location };
  const words =
    error instanceof Error
      ? error.name === "Error"
        ? error.message
        : `${error.name}: ${error.message}`
      : String(error);
  return { message: [words.trimEnd(), ...history()].join("\n  "), location };
};

/** The steps of one run. */
export class Steps {
  readonly counts = { passed: 0, failed: 0 };
  readonly listed: StepResult[] = [];

  add(step: StepResult): void {
    if (++this.counts[step.failure ? "failed" : "passed"] <= STEPS_LISTED) this.listed.push(step);
  }
}
