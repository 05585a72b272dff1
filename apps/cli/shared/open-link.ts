import {
  Line,
  type LineError,
  type Lines,
  Link,
  type LinkHaltedError,
  type LinkOptions,
  type LinkUsageError,
} from "@ddcmp/link";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { CliError } from "./cli-error.ts";
import type { LinkFlags } from "./link-flags.ts";
import { say } from "./output.ts";

const NOTICE_INTERVAL = "500 millis";

/** Opens a halted link as the flags ask. */
export const openLink = (
  lines: Lines,
  address: string,
  flags: LinkFlags,
  options: LinkOptions = {},
): Effect.Effect<Link, LineError | LinkUsageError, Scope.Scope> =>
  Effect.provideServiceEffect(
    Link.make({
      window: flags.window,
      replyTimer: flags.replyTimer,
      nudge: flags.nudge,
      earlyRep: true,
      ...options,
    }),
    Line,
    lines.open(address),
  );

/** Runs until interrupted, and says why the link is not up whenever that changes. */
export const narrateWaiting = (link: Link, address: string): Effect.Effect<never> =>
  Effect.suspend(() => {
    let said: string | undefined;
    const check = Effect.map(link.status, ({ diagnosis }) => {
      // The count of garbage bytes grows, and is no news.
      const news = diagnosis?.cause === "no-carrier" ? diagnosis.message : diagnosis?.cause;
      if (diagnosis !== undefined && news !== said)
        say(`Waiting for a peer on ${address}: ${diagnosis.message}`);
      said = news;
    });
    return Effect.forever(Effect.delay(check, NOTICE_INTERVAL));
  });

/** Starts a link, saying meanwhile what it is waiting for. At `--timeout` it fails with the same reason. */
export const startLink = (
  link: Link,
  address: string,
  { timeout = Duration.infinity }: Pick<LinkFlags, "timeout">,
): Effect.Effect<void, CliError | LinkHaltedError | LinkUsageError> => {
  const giveUp = Effect.flatMap(link.status, ({ diagnosis }) => {
    const message = `The link on ${address} did not start within ${Duration.format(timeout)}: ${diagnosis?.message}`;
    return diagnosis === undefined ? Effect.never : new CliError({ message });
  });
  return Effect.raceFirst(
    link.start,
    Effect.raceFirst(narrateWaiting(link, address), Effect.delay(giveUp, timeout)),
  );
};
