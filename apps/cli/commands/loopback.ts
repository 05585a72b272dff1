import { formatLoopback, type LoopbackError } from "@ddcmp/automation";
import { count, figure } from "@ddcmp/codec/plain";
import { Lines } from "@ddcmp/link";
import { showEndpoint, testLoopback } from "@ddcmp/ready";
import * as Effect from "effect/Effect";
import { loadCodesFlag } from "../config/codes-flag.ts";
import { findMisuse, type LoopbackFlags, linkOptions, loopbackFlags } from "../loopback/flags.ts";
import { resultAsJson } from "../loopback/json.ts";
import { remoteBoardOptions } from "../server/client-flags.ts";
import { CliError } from "../shared/cli-error.ts";
import { effectCommand } from "../shared/effect-command.ts";
import { print, printJson, say, showStatus } from "../shared/output.ts";
import { progressBar } from "../shared/progress.ts";
import { watchedLines } from "../shared/watch.ts";

const onProgress = (verified: number, total: number): void =>
  showStatus(
    `      ${progressBar(verified, total)}  ${figure(verified)} of ${count(total, "message")} verified`,
  );

const inFlagTerms = ({ message, setting }: LoopbackError): CliError =>
  new CliError({ message: setting === undefined ? message : `--${message}` });

const test = (flags: LoopbackFlags) =>
  Effect.gen(function* () {
    const misuse = findMisuse(flags);
    if (misuse !== undefined) return yield* new CliError({ message: misuse, exitCode: 2 });
    const remote = yield* remoteBoardOptions(flags);
    return yield* testLoopback({
      ...flags,
      server: flags.server && showEndpoint(flags.server),
      links: flags.links ?? (remote && flags.plug ? [{ board: 0, link: 0 }] : undefined),
      tls: remote?.tls,
      codes: yield* loadCodesFlag(flags.codes),
      configure: linkOptions(flags),
      onNotice: say,
      onProgress,
    }).pipe(Effect.mapError(inFlagTerms), Effect.provideServiceEffect(Lines, watchedLines(flags)));
  }).pipe(Effect.scoped);

export default effectCommand(loopbackFlags, (flags) =>
  Effect.gen(function* () {
    const result = yield* Effect.tapError(test(flags), ({ message }) =>
      flags.json ? printJson({ passed: false, error: message }) : Effect.void,
    );
    const lines = formatLoopback(result);
    if (flags.json) yield* printJson(resultAsJson(result));
    else if (lines.length > 0) {
      say("");
      yield* print(lines.join("\n"));
    }
    if (result.failure !== undefined)
      return yield* new CliError({ message: `The test failed. ${result.failure}` });
  }),
);
