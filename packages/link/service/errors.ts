import * as Data from "effect/Data";
import type { HaltReason } from "../station/events.ts";
import type { SendOutcome } from "./transfer.ts";

const HALT_CAUSES: Record<HaltReason, string> = {
  stopped: "the link is stopped",
  "peer-restarted": "the peer restarted the link",
  "peer-in-maintenance": "the peer is in maintenance mode",
};

/** The link halted, or was not started, while a call needed it to run. */
export class LinkHaltedError extends Data.TaggedError("LinkHaltedError")<{
  readonly reason: HaltReason;
  readonly message: string;
}> {
  constructor(reason: HaltReason) {
    super({ reason, message: `The link is halted: ${HALT_CAUSES[reason]}` });
  }
}

interface Unconfirmed extends SendOutcome {
  readonly reason: HaltReason;
}

/** The link halted before the peer had acknowledged all of a send. Nothing is resent: the messages come back here. */
export class UnconfirmedError extends Data.TaggedError("UnconfirmedError")<
  Unconfirmed & { readonly message: string }
> {
  constructor(outcome: Unconfirmed) {
    const { reason, acknowledged, unconfirmed, transmitted } = outcome;
    const counts = `${acknowledged} acknowledged, ${unconfirmed.length} unconfirmed, of which ${transmitted} may have arrived`;
    super({ ...outcome, message: `The send did not finish, as ${HALT_CAUSES[reason]}: ${counts}` });
  }
}

/** A call was refused: an option or a message's length is out of range, or the mode is wrong. */
export class LinkUsageError extends Data.TaggedError("LinkUsageError")<{
  readonly message: string;
  /** Set if a stream held a bad message: this many came before it, and all arrived. Otherwise nothing was sent. */
  readonly acknowledged?: number;
}> {}
