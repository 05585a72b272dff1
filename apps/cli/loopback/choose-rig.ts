import type { IcpLinkOptions } from "@ddcmp/codec";
import type { Lines } from "@ddcmp/link";
import { showEndpoint } from "@ddcmp/ready";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { loadCodesFlag } from "../config/codes-flag.ts";
import { connectToServer } from "../server/client-flags.ts";
import { CliError } from "../shared/cli-error.ts";
import { say } from "../shared/output.ts";
import { watchedLines } from "../shared/watch.ts";
import { rigOnLines, rigOnSimulatedCable } from "./embedded-rig.ts";
import type { LoopbackFlags } from "./flags.ts";
import { makePatience, waitingFor } from "./patience.ts";
import type { Rig } from "./rig.ts";
import { rigOnServer } from "./server-rig.ts";

const findMisuse = ({
  server,
  lines,
  links,
  plug,
  window,
  trace,
  capture,
}: LoopbackFlags): string | undefined => {
  const ends = plug ? 1 : 2;
  if (server === undefined) {
    if (links !== undefined) return "--links needs --server HOST:PORT";
    if (lines.length === ends || (lines.length === 0 && !plug)) return undefined;
    return "Give two lines that are joined to each other, one line with --plug, or none";
  }
  if (lines.length > 0) return "With --server the lines are the server's; choose its links with --links";
  if (links !== undefined && links.length !== ends) return "--links takes two links, or one with --plug";
  const [unusable] = Object.entries({ window, trace, capture }).find(([, value]) => value) ?? [];
  return unusable && `With --server the lines are the server's; give --${unusable} to \`ddcmp serve\``;
};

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
    const misuse = findMisuse(flags);
    if (misuse !== undefined) return yield* new CliError({ message: misuse, exitCode: 2 });
    const codes = yield* loadCodesFlag(flags.codes);
    const options = linkOptions(flags);
    const server = flags.server && showEndpoint(flags.server);
    const board = yield* makePatience(flags.timeout, say)(connectToServer(flags, codes), {
      obstacles: waitingFor(`the server at ${server} to answer`),
    });
    if (board !== undefined && server !== undefined) {
      const places = flags.links ?? (flags.plug ? [0] : [0, 1]).map((link) => ({ board: 0, link }));
      return rigOnServer(board, server, places, options);
    }
    const wishes = { size, window: flags.window, codes, options };
    const lines = yield* watchedLines(flags);
    return yield* flags.lines.length === 0
      ? rigOnSimulatedCable(lines, flags.messages, wishes)
      : rigOnLines(lines, flags.lines, wishes);
  });
