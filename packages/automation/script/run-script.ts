import { Lines, Timers } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import { readTime, showValue } from "./arguments.ts";
import { Calls } from "./calls.ts";
import { ScriptError, usageError } from "./errors.ts";
import { toFailure } from "./failure.ts";
import { type LinkSettings, OpenLinks } from "./open-links.ts";
import { type ScriptResult, type StepResult, Steps } from "./results.ts";
import type { ScriptBody, ScriptContext } from "./script.ts";

/** How long an interrupted script has for its `finally` blocks. */
const UNWIND_LIMIT = "1 second";

/** What a script is run with. */
export interface RunScriptOptions extends LinkSettings {
  readonly args?: ReadonlyArray<string>;
  /**
   * Ends the script early: as failed if its reason is `{ error }`, and otherwise as interrupted. Give it each rejection
   * that nothing handles, which is how a helper that was called without `await` shows that it was cut off.
   */
  readonly signal?: AbortSignal;
  /** Hears each line that the script logs. The text is not yet safe for a terminal. */
  readonly onLog?: (text: string) => void;
  /** Hears of each step as it ends. */
  readonly onStep?: (step: StepResult) => void;
}

type Ending = "finished" | "interrupted" | { readonly error: unknown };

const CUT_OFF =
  "The script ended while this call was still to finish. Is an `await` missing? `forEach` waits for nothing: use `for ... of`";

const endingOf = (signal: AbortSignal | undefined): Ending =>
  "error" in Object(signal?.reason) ? signal?.reason : "interrupted";

/** By the next turn of the event loop, the runtime has reported the rejections that nothing handles. */
const nextTurn = Effect.promise(() => new Promise((resolve) => setTimeout(resolve)));

/** A check is often written as a comparison or a search, which throws nothing when it fails. */
const failingOnNo = (run: () => unknown): (() => unknown) =>
  typeof run !== "function"
    ? run
    : async () => {
        const answer = await run();
        if (answer === false || answer === null) throw new Error(`The check gave ${answer}`);
      };

const aborted = (signal: AbortSignal | undefined): Effect.Effect<Ending> =>
  Effect.async((resume) => {
    const end = (): void => resume(Effect.succeed(endingOf(signal)));
    if (signal?.aborted) return end();
    signal?.addEventListener("abort", end);
    return Effect.sync(() => signal?.removeEventListener("abort", end));
  });

/**
 * Runs a script on the given `Lines`, closes its links however it ends, and gives the result. It prints nothing and
 * leaves the process alone; `script` is the form for a program of its own.
 */
export const runScript = (
  name: string,
  body: ScriptBody,
  options: RunScriptOptions = {},
): Effect.Effect<ScriptResult, never, Lines> =>
  Effect.gen(function* () {
    const runtime = yield* Effect.runtime<never>();
    const { now } = yield* Timers.make;
    const since = (start: number): number => Math.round(now() - start);
    const calls = new Calls(runtime);
    const links = new OpenLinks(yield* Lines, runtime, options);
    const steps = new Steps();
    const runningSteps = new Set<{ readonly name: string; readonly start: number }>();
    const stepsUnderWay = new Set<Promise<unknown>>();
    const stop = new AbortController();
    let lastStepError: { readonly error: unknown } | undefined;

    const history = (): string[] =>
      [...links.all].flatMap(({ name, heard }) => [`last frames on ${name}:`, ...heard.log.lines()]);
    const record = (step: StepResult): void => {
      steps.add(step);
      options.onStep?.(step);
    };

    const runStep = async <Value>(name: string, run: () => Value | Promise<Value>): Promise<Value> => {
      const running = { name: String(name), start: now() };
      const end = (rest: Pick<StepResult, "failure">): void => {
        if (runningSteps.delete(running))
          record({ name: running.name, durationMs: since(running.start), ...rest });
      };
      if (calls.isEnded) throw new ScriptError("closed", CUT_OFF);
      const site = new Error();
      runningSteps.add(running);
      try {
        if (typeof run !== "function") throw usageError(`A step needs a function, not ${showValue(run)}`);
        const value = await run();
        if (value === false)
          options.onNotice?.(`Warning: the step "${running.name}" gave false, which fails only a check`);
        end({});
        return value;
      } catch (error) {
        end({ failure: toFailure(error, history, site) });
        lastStepError = { error };
        throw error;
      }
    };
    const follow = <Value>(promise: Promise<Value>): Promise<Value> => {
      stepsUnderWay.add(promise);
      return promise.finally(() => stepsUnderWay.delete(promise));
    };
    const goOn = (error: unknown): false => {
      if (calls.isEnded) throw error;
      return false;
    };

    const context: ScriptContext = {
      args: options.args ?? [],
      signal: stop.signal,
      open: calls.wrap((address, linkOptions) => links.open(address, linkOptions)),
      step: (name, run) => follow(runStep(name, run)),
      check: (name, run) => follow(runStep(name, failingOnNo(run)).then(() => true, goOn)),
      sleep: calls.wrap((time) => Effect.sleep(readTime(time)), "background"),
      log: (text) => options.onLog?.(String(text)),
    };

    const runBody = async (): Promise<void> => {
      if (typeof body !== "function") throw usageError(`A script needs a function, not ${showValue(body)}`);
      await body(context);
      // A missing `await` must neither lose a message nor let an expectation pass unseen.
      await Promise.all(stepsUnderWay);
      await Promise.all(
        [calls, ...[...links.all].map((link) => link.calls)].flatMap((each) => each.unfinished()),
      );
    };
    const finished = runBody().then(
      (): Ending => "finished",
      (error): Ending => ({ error }),
    );

    const conclude = (bodyEnding: Ending): Effect.Effect<ScriptResult> =>
      Effect.gen(function* () {
        const lastFrames = history();
        const message =
          bodyEnding === "finished"
            ? CUT_OFF
            : bodyEnding === "interrupted"
              ? "The script was interrupted"
              : "The script has ended";
        for (const { name, start } of runningSteps) {
          record({ name, durationMs: since(start), failure: { message, location: undefined } });
        }
        runningSteps.clear();
        yield* Effect.forEach([calls, ...[...links.all].map((link) => link.calls)], (each) =>
          each.end(message),
        );
        stop.abort(new ScriptError("closed", message));
        yield* links.closeAll;
        yield* nextTurn;
        const ending =
          bodyEnding === "finished" && options.signal?.aborted ? endingOf(options.signal) : bodyEnding;
        const isOwnFailure =
          typeof ending === "object" && !(lastStepError && lastStepError.error === ending.error);
        const failure = isOwnFailure ? { failure: toFailure(ending.error, () => lastFrames) } : {};
        const hasPassed = ending === "finished" && steps.counts.failed === 0;
        const outcome = ending === "interrupted" ? ending : hasPassed ? "passed" : "failed";
        return { name, outcome, durationMs: since(0), ...steps.counts, steps: steps.listed, ...failure };
      });

    const settled = Effect.promise(() => finished);
    const result = yield* Effect.uninterruptibleMask((interruptible) =>
      interruptible(Effect.raceFirst(settled, aborted(options.signal))).pipe(
        Effect.onInterrupt(() => conclude("interrupted")),
        Effect.flatMap(conclude),
      ),
    );
    yield* Effect.ignore(Effect.timeout(settled, UNWIND_LIMIT));
    return result;
  }).pipe(Effect.scoped);
