import * as Data from "effect/Data";
import type { HaltReason } from "../station/events.ts";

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

interface Unconfirmed {
  readonly reason: HaltReason;
  /** How many of this call's messages the peer acknowledged before the halt. */
  readonly acknowledged: number;
  /** The rest, in order. */
  readonly unconfirmed: ReadonlyArray<Uint8Array>;
  /** The first this many of `unconfirmed` may have arrived, so sending them again can double them. The others did not. */
  readonly transmitted: number;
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
