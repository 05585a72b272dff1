import type { LineError, Lines, Link, LinkHaltedError, LinkOptions, LinkUsageError } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import * as Stream from "effect/Stream";
import type { CliError } from "./cli-error.ts";
import type { LinkFlags } from "./link-flags.ts";
import { openLink, startLink } from "./open-link.ts";
import { say } from "./output.ts";
import { type WatchFlags, watchedLines } from "./watch.ts";

const LOOPED = "our own first message came back, so the line seems to be looped back";

/** Opens and starts a link that restarts by itself, and tells on stderr what happens to it. */
export const runLink = (
  flags: LinkFlags & WatchFlags & { readonly line: string },
  options: LinkOptions = {},
): Effect.Effect<Link, CliError | LineError | LinkUsageError | LinkHaltedError, Lines | Scope.Scope> =>
  Effect.gen(function* () {
    const link = yield* openLink(yield* watchedLines(flags), flags.line, flags, {
      autoRestart: true,
      ...options,
    });
    const loops = Stream.filter(link.events, ({ _tag }) => _tag === "LoopSuspected");
    yield* Effect.forkScoped(
      Stream.runForEach(loops, () => Effect.sync(() => say(`${flags.line}: ${LOOPED}`))),
    );
    yield* startLink(link, flags.line, flags);
    return link;
  });
