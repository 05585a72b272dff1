import * as Command from "@effect/cli/Command";
import * as Effect from "effect/Effect";
import { lineArgument, linkFlags } from "../shared/flags.ts";
import { openLink, startLink } from "../shared/open-link.ts";
import { watchedLines, watchFlags } from "../shared/watch.ts";

const echo = Command.make("echo", { line: lineArgument, ...linkFlags, ...watchFlags }, (flags) =>
  Effect.gen(function* () {
    const link = yield* openLink(yield* watchedLines(flags), flags.line, flags, { autoRestart: true });
    yield* startLink(link, flags.line, flags);
    yield* link.sendStream(link.messages);
  }).pipe(Effect.scoped),
).pipe(Command.withDescription("Return each message to its sender"));

export const transferCommands = [echo] as const;
