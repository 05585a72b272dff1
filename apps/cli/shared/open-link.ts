import {
  healthNews,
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
import * as Stream from "effect/Stream";
import { CliError } from "./cli-error.ts";
import type { LinkFlags } from "./link-flags.ts";
import { say } from "./output.ts";

/** Says on stderr what the link waits for, and each loss and recovery. */
const narrate = (link: Link, address: string): Effect.Effect<void> =>
  Stream.runForEach(healthNews(link.healthChanges), ({ kind, message }) =>
    Effect.sync(() => {
      if (kind === "waiting") say(`Waiting for a peer on ${address}: ${message}`);
      else if (kind === "down") say(`${address}: the link is down: ${message}`);
      else if (kind !== "stopped") say(`${address}: ${kind === "recovered" ? "recovered: " : ""}${message}`);
    }),
  );

/** Opens a halted link as the flags ask, and tells of its health until the scope closes. */
export const openLink = (
  lines: Lines,
  address: string,
  flags: LinkFlags,
  options: LinkOptions = {},
): Effect.Effect<Link, LineError | LinkUsageError, Scope.Scope> =>
  Link.make({
    window: flags.window,
    replyTimer: flags.replyTimer,
    nudge: flags.nudge,
    keepalive: flags.keepalive,
    earlyRep: true,
    ...options,
  }).pipe(
    Effect.provideServiceEffect(Line, lines.open(address)),
    Effect.tap((link) => Effect.forkScoped(narrate(link, address))),
  );

/** Starts a link. At `--timeout` it fails with the reason. */
export const startLink = (
  link: Link,
  address: string,
  { timeout = Duration.infinity }: Pick<LinkFlags, "timeout">,
): Effect.Effect<void, CliError | LinkHaltedError | LinkUsageError> => {
  const giveUp = Effect.flatMap(link.health, ({ up, message: reason }) => {
    const message = `The link on ${address} did not start within ${Duration.format(timeout)}: ${reason}`;
    return up ? Effect.never : new CliError({ message });
  });
  return Effect.raceFirst(link.start, Effect.delay(giveUp, timeout));
};
