import * as Effect from "effect/Effect";
import { chooseRig } from "../loopback/choose-rig.ts";
import { loopbackFlags, USUAL_SIZE } from "../loopback/flags.ts";
import { runTest } from "../loopback/run-test.ts";
import { formatResult, resultAsJson } from "../loopback/verdict.ts";
import { CliError } from "../shared/cli-error.ts";
import { effectCommand } from "../shared/effect-command.ts";
import { print, printJson, say } from "../shared/output.ts";

export default effectCommand(loopbackFlags, (flags) =>
  Effect.gen(function* () {
    const { messages, size = USUAL_SIZE, timeout, json } = flags;
    const result = yield* chooseRig(flags, size).pipe(
      Effect.flatMap((rig) => runTest(rig, { messages: messages ?? rig.messages, size, timeout, say })),
      Effect.scoped,
      Effect.tapError(({ message }) => (json ? printJson({ passed: false, error: message }) : Effect.void)),
    );
    const lines = formatResult(result);
    if (json) yield* printJson(resultAsJson(result));
    else if (lines.length > 0) {
      say("");
      yield* print(lines.join("\n"));
    }
    if (result.failure !== undefined)
      return yield* new CliError({ message: `The test failed. ${result.failure}` });
  }),
);
