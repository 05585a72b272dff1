import process from "node:process";
import { runScript, type ScriptBody, ScriptError, type ScriptResult } from "@ddcmp/automation";
import { Session } from "@ddcmp/dli";
import { Board } from "@ddcmp/icp";
import type { Lines } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import type * as Layer from "effect/Layer";
import { untilIdle } from "../process/lifetime.ts";
import { drainStandardError } from "../process/standard-streams.ts";
import { within } from "../process/within.ts";
import { serverBoard } from "../server-board.ts";
import type { ScriptFlags } from "./command-line.ts";
import { Report, say } from "./report.ts";

const STRAY_EVENTS = ["unhandledRejection", "uncaughtException"] as const;
/** How long a helper that waits on a timer of its own has to show itself, once the scripts have ended. */
const STRAY_WORK_MS = 3000;
const LAST_OUTPUT_MS = 1000;

/** Runs a process's scripts one at a time, and reports on them. @internal */
export class ScriptRunner {
  /** How many scripts have been given to it. */
  count = 0;
  hasFailed = false;
  private queue: Promise<unknown> = Promise.resolve();
  private current: AbortController | undefined;
  private isInterrupted = false;
  private readonly flags: ScriptFlags;
  private readonly lines: Layer.Layer<Lines>;
  private readonly report: Report;

  constructor(flags: ScriptFlags, lines: Layer.Layer<Lines>) {
    this.flags = flags;
    this.lines = lines;
    this.report = new Report(flags, this.fail);
    for (const event of STRAY_EVENTS) process.on(event, this.fail);
  }

  /** After an interruption the promise never settles, so that the program goes no further. */
  run(name: string, body: ScriptBody): Promise<ScriptResult> {
    this.count++;
    const result = this.queue.then(() => (this.isInterrupted ? undefined : this.runNow(String(name), body)));
    this.queue = result;
    return result.then(async (done) => {
      // The program may exit as soon as it has the result.
      await Promise.all([this.report.printed, drainStandardError()]);
      return done === undefined || this.isInterrupted ? new Promise<never>(() => {}) : done;
    });
  }

  /** Waits for every script, those that are added meanwhile too. */
  async finished(): Promise<void> {
    for (let last: unknown; last !== this.queue; ) {
      last = this.queue;
      await last;
      await new Promise((resolve) => setTimeout(resolve));
    }
  }

  /** For a host that will end the process: waits as `finished` does, and then briefly for what the scripts left running. */
  async settled(): Promise<void> {
    await this.finished();
    if (!this.hasFailed && !(await untilIdle(STRAY_WORK_MS)))
      say("Warning: the script left work of its own running, which ends now. Is an `await` missing?");
    await this.finished();
    await this.report.printed;
  }

  async interrupt(): Promise<void> {
    this.isInterrupted = true;
    this.current?.abort();
    await this.finished();
    await within(LAST_OUTPUT_MS, this.report.printed);
  }

  /** An error that nothing caught, as after a missing `await`, ends the script and closes its links. */
  private readonly fail = (error: unknown): void => {
    // Ending a script fails its calls. That is news only if the script would otherwise pass.
    const isCutOff = error instanceof ScriptError && error.reason === "closed";
    if (isCutOff && (this.isInterrupted || (this.hasFailed && this.current === undefined))) return;
    if (this.current !== undefined) {
      this.current.abort({ error });
      return;
    }
    this.hasFailed = true;
    process.exitCode = 1;
    this.report.failLate({
      message: error instanceof Error ? error.message : String(error),
      location: undefined,
    });
  };

  private async runNow(name: string, body: ScriptBody): Promise<ScriptResult> {
    const { report, flags } = this;
    const { args, window, replyTimer, nudge, keepalive, timeout } = flags;
    this.current = new AbortController();
    report.begin(name);
    const run = runScript(name, body, {
      args,
      defaults: { window, replyTimer, nudge, keepalive, timeout },
      signal: this.current.signal,
      attach: ({ server, tls, codes }, options) =>
        Effect.provideServiceEffect(Session.make(options), Board, serverBoard(server, { tls, codes })),
      onLog: (text) => report.log(text),
      onStep: (step) => report.step(step),
      onNotice: say,
    });
    const result = await Effect.runPromise(Effect.provide(run, this.lines));
    this.current = undefined;
    this.hasFailed ||= result.outcome !== "passed";
    report.end(result);
    return result;
  }
}
