import type { IcpLinkOptions } from "@ddcmp/codec";
import type { Lines } from "@ddcmp/link";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { loadCodesFlag } from "../config/codes-flag.ts";
import { CliError } from "../shared/cli-error.ts";
import { say } from "../shared/output.ts";
import { watchedLines } from "../shared/watch.ts";
import { rigOnLines, rigOnSimulatedCable } from "./embedded-rig.ts";
import type { LoopbackFlags } from "./flags.ts";
import type { Rig } from "./rig.ts";

const misuse = (message: string): CliError => new CliError({ message, exitCode: 2 });

const linkOptions = ({ rate, replyTimer }: LoopbackFlags): Partial<IcpLinkOptions> => {
  if (replyTimer === undefined) return { rate };
  const asked = Duration.toSeconds(replyTimer);
  const seconds = Math.max(1, Math.ceil(asked));
  if (seconds !== asked) say(`A board's reply timer counts whole seconds, so it is set to ${seconds}s`);
  return { rate, replyTimer: `${seconds} seconds` };
};

/** Builds what the flags ask to test. */
export const chooseRig = (
  flags: LoopbackFlags,
  size: number,
): Effect.Effect<Rig, { readonly message: string }, Lines | Scope.Scope> =>
  Effect.gen(function* () {
    const { length } = flags.lines;
    if (flags.plug ? length !== 1 : length !== 0 && length !== 2)
      return yield* misuse("Give two lines that are joined to each other, one line with --plug, or none");
    const codes = yield* loadCodesFlag(flags.codes);
    const wishes = { size, window: flags.window, codes, options: linkOptions(flags) };
    const lines = yield* watchedLines(flags);
    return yield* length === 0
      ? rigOnSimulatedCable(lines, flags.messages, wishes)
      : rigOnLines(lines, flags.lines, wishes);
  });
