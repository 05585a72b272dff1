import { AddressOption } from "@ddcmp/link";
import type * as Duration from "effect/Duration";
import { integerFlag, type Parameter, valueFlag } from "./flags.ts";

export const durationFlag = (name: string, description: string): Parameter<Duration.Duration | undefined> =>
  valueFlag(name, "TIME", AddressOption.duration, description);

/** The flags of every command that runs a link. */
export const linkFlags = {
  window: integerFlag("window", 1, 255, "The most messages awaiting acknowledgement, 1 to 255 (default 7)"),
  replyTimer: durationFlag("reply-timer", "How long to wait for an answer, such as 3s or 100ms (default 3s)"),
  timeout: durationFlag("timeout", "Give up after this long without progress (default: never)"),
};

export const NUDGE_HELP = "Send NAK and REP after this long with no message, for a peer slow to resend";
export const KEEPALIVE_HELP =
  "Send REP when an idle link has heard nothing for this long, to notice a dead peer";

/** The flags of the commands that hold a link to someone else's station. */
export const peerLinkFlags = {
  ...linkFlags,
  nudge: durationFlag("nudge", NUDGE_HELP),
  keepalive: durationFlag("keepalive", KEEPALIVE_HELP),
};

export interface LinkFlags {
  readonly nudge: Duration.Duration | undefined;
  readonly keepalive: Duration.Duration | undefined;
  readonly window: number | undefined;
  readonly replyTimer: Duration.Duration | undefined;
  readonly timeout: Duration.Duration | undefined;
}
