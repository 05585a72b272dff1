import { basename } from "node:path";
import { Lines } from "@ddcmp/link";
import * as Args from "@effect/cli/Args";
import * as Command from "@effect/cli/Command";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import { scriptHost } from "../../../ready/script/host.ts";
import { ScriptRunner } from "../../../ready/script/runner.ts";
import { CliError } from "../shared/cli-error.ts";
import { durationFlag, linkFlags, switchFlag, textFlag } from "../shared/flags.ts";
import { watchedLines, watchFlags } from "../shared/watch.ts";
import { prepareScript } from "./load-script.ts";

const flags = {
  file: Args.text({ name: "SCRIPT" }).pipe(
    Args.withDescription("A TypeScript or JavaScript file that calls script()"),
  ),
  args: Args.text({ name: "ARG" }).pipe(
    Args.withDescription("Words for the script. Put -- before any that start with a dash"),
    Args.repeated,
  ),
  json: switchFlag("json", "Print each script's result as one line of JSON"),
  junit: textFlag("junit", "FILE", "Write the results as JUnit XML"),
  ...linkFlags,
  timeout: durationFlag("timeout", "How long each call may wait (default 10s, and 30s for a start)"),
  ...watchFlags,
};

export const run = Command.make("run", flags, (given) =>
  Effect.gen(function* () {
    const load = yield* prepareScript(given.file);
    const runner = new ScriptRunner(given, Layer.succeed(Lines, yield* watchedLines(given)));
    scriptHost.current = (name, body) => runner.run(name, body);
    yield* Effect.addFinalizer(() => Effect.promise(() => runner.interrupt()));

    // A file that cannot be loaded is a failed script, so that CI finds it in the results.
    const failToLoad = (error: unknown): unknown =>
      runner.run(basename(given.file), () => Promise.reject(error));
    const loaded = (): unknown =>
      runner.count > 0 || failToLoad(`${given.file} did not call script() while it loaded`);
    yield* Effect.promise(() => load().then(loaded, failToLoad));
    yield* Effect.promise(() => runner.finished());
    if (runner.hasFailed) return yield* new CliError({ message: `${given.file} failed` });
  }).pipe(Effect.scoped),
).pipe(Command.withDescription("Run a script that opens links, sends, expects and injects faults"));
