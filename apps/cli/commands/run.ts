import { basename } from "node:path";
import { Lines } from "@ddcmp/link";
import { ScriptRunner, scriptHost } from "@ddcmp/ready";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import { prepareScript } from "../automation/load-script.ts";
import { CliError } from "../shared/cli-error.ts";
import { effectCommand } from "../shared/effect-command.ts";
import { argument, restArguments, switchFlag, textFlag } from "../shared/flags.ts";
import { durationFlag, peerLinkFlags } from "../shared/link-flags.ts";
import { watchedLines, watchFlags } from "../shared/watch.ts";

const flags = {
  file: argument("SCRIPT", "A TypeScript or JavaScript file that calls script()"),
  args: restArguments("ARG", "Words for the script. Put -- before any that start with a dash"),
  json: switchFlag("json", "Print each script's result as one line of JSON"),
  junit: textFlag("junit", "FILE", "Write the results as JUnit XML"),
  ...peerLinkFlags,
  timeout: durationFlag("timeout", "How long each call may wait (default 10s, and 30s for a start)"),
  ...watchFlags,
};

export default effectCommand(flags, (given) =>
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
    yield* Effect.promise(() => runner.settled());
    if (runner.hasFailed) return yield* new CliError({ message: `${given.file} failed` });
  }).pipe(Effect.scoped),
);
