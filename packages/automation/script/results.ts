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

/** The steps of one run. */
export class Steps {
  readonly counts = { passed: 0, failed: 0 };
  readonly listed: StepResult[] = [];

  add(step: StepResult): void {
    if (++this.counts[step.failure ? "failed" : "passed"] <= STEPS_LISTED) this.listed.push(step);
  }
}
