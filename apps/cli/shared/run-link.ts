import type {
  LineError,
  Lines,
  Link,
  LinkEvent,
  LinkHaltedError,
  LinkOptions,
  LinkUsageError,
} from "@ddcmp/link";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import * as Stream from "effect/Stream";
import type { CliError } from "./cli-error.ts";
import type { LinkFlags } from "./link-flags.ts";
import { narrateWaiting, openLink, startLink } from "./open-link.ts";
import { say } from "./output.ts";
import { type WatchFlags, watchedLines } from "./watch.ts";

const describeEvent = (event: LinkEvent): string | undefined => {
  switch (event._tag) {
    case "Started":
      return "the link is running";
    case "Halted":
      if (event.reason === "stopped") return undefined;
      return event.reason === "peer-restarted"
        ? "the peer restarted the link"
        : "the peer is in maintenance mode";
    case "Carrier":
      return event.present ? undefined : "carrier lost; waiting for it to return";
    case "Threshold":
      if (event.kind === "naks-sent") return undefined;
      return event.kind === "reps-sent"
        ? "the peer is not answering; still asking"
        : "the peer keeps sending NAK";
    case "LoopSuspected":
      return "our own first message came back, so the line seems to be looped back";
    default:
      return undefined;
  }
};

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
    let said: string | undefined;
    const narrate = (event: LinkEvent): void => {
      const news = describeEvent(event);
      if (news !== undefined && news !== said) say(`${flags.line}: ${news}`);
      said = news ?? said;
    };
    yield* Effect.forkScoped(Stream.runForEach(link.events, (event) => Effect.sync(() => narrate(event))));
    yield* startLink(link, flags.line, flags);
    yield* Effect.forkScoped(narrateWaiting(link, flags.line));
    return link;
  });
