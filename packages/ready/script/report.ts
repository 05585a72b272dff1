import { writeFileSync } from "node:fs";
import { formatJunit, type ScriptFailure, type ScriptResult, type StepResult } from "@ddcmp/automation";
import { standardError, writeStandardOutput } from "../process/standard-streams.ts";
import type { ScriptFlags } from "./command-line.ts";

/** `log` does not wait, so a reader that has stopped would let its lines fill the memory. */
const MOST_UNWRITTEN = 16 * 1024 * 1024;
const UNSAFE = /(?![\n\t])[\p{Cc}\p{Bidi_Control}]/gu;

/** The escape suits JSON as well as a terminal. */
export const harmless = (text: string): string =>
  text.replace(UNSAFE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);

const describeFailure = ({ message, location }: ScriptFailure): string =>
  location === undefined ? message : `${message}\n  at ${location}`;

export const say = (text: string): void => standardError.add(`${harmless(text)}\n`);

/** Prints what scripts do: logs and verdicts on stdout, or only JSON, and the rest on stderr. */
export class Report {
  private readonly results: ScriptResult[] = [];
  private unwritten = 0;
  private hasOutputFailed = false;
  /** Settles when stdout has taken or refused all that was printed. */
  printed: Promise<void> = Promise.resolve();
  private readonly flags: ScriptFlags;
  private readonly onError: (problem: string) => void;

  constructor(flags: ScriptFlags, onError: (problem: string) => void) {
    this.flags = flags;
    this.onError = onError;
  }

  /** Until the script ends the file shows it as interrupted, so a run that is killed leaves no old pass behind. */
  begin(name: string): void {
    const unfinished = {
      name,
      outcome: "interrupted",
      durationMs: 0,
      passed: 0,
      failed: 0,
      steps: [],
    } as const;
    this.writeJunit([...this.results, unfinished]);
  }

  log(text: string): void {
    if (this.flags.json) say(text);
    else this.print(text);
  }

  step({ name, durationMs, failure }: StepResult): void {
    this.log(`${failure ? "FAIL" : "pass"}  ${name} (${durationMs} ms)`);
    if (failure) say(describeFailure(failure).replace(/^/gm, "      "));
  }

  end(result: ScriptResult): void {
    const { name, outcome, passed, failed, failure, durationMs } = result;
    if (failure) say(describeFailure(failure));
    const steps = passed + failed > 0 ? `; ${passed} of ${passed + failed} steps passed` : "";
    say(`${name}: ${outcome} after ${(durationMs / 1000).toFixed(1)} s${steps}`);
    if (this.flags.json) this.print(JSON.stringify(result));
    this.results.push(result);
    this.writeJunit(this.results);
  }

  /** What a script left running has failed after the script's end. */
  failLate(failure: ScriptFailure): void {
    const last = this.results.at(-1);
    if (last?.outcome !== "passed") say(describeFailure(failure));
    else {
      this.results.pop();
      this.end({ ...last, outcome: "failed", failure });
    }
  }

  private print(text: string): void {
    if (this.unwritten > MOST_UNWRITTEN) this.failOutput("its reader has stopped reading");
    if (this.hasOutputFailed) return;
    this.unwritten += text.length;
    this.printed = writeStandardOutput(`${harmless(text)}\n`).then(
      () => {
        this.unwritten -= text.length;
      },
      (error: Error) => this.failOutput(error.message),
    );
  }

  private failOutput(cause: string): void {
    if (this.hasOutputFailed) return;
    this.hasOutputFailed = true;
    this.onError(`Cannot write the output: ${cause}`);
  }

  private writeJunit(results: ReadonlyArray<ScriptResult>): void {
    const { junit } = this.flags;
    try {
      if (junit !== undefined) writeFileSync(junit, formatJunit(results));
    } catch (error) {
      this.onError(`Cannot write the JUnit file: ${(error as Error).message}`);
    }
  }
}
