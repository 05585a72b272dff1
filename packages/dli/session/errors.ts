import type { CircuitException } from "@ddcmp/codec";
import type { BoardError } from "@ddcmp/icp";
import type { SendOutcome } from "@ddcmp/link";
import * as Data from "effect/Data";

/** Why a session's link halted. */
export type SessionHaltReason =
  | "stopped"
  | "peer-restarted"
  | "peer-in-maintenance"
  /** Another fatal circuit exception, which `exceptions` gives too. */
  | "exception"
  /** The board refused Start Link or a message, so the session stopped the link to keep the order. */
  | "refused"
  /** Someone reset the board. */
  | "reset"
  /** The board or its server has gone. Without `autoRestart`, the session cannot be started again. */
  | "lost";

export interface Halt {
  readonly reason: SessionHaltReason;
  /** The cause, as a clause. */
  readonly detail: string;
}

export const STOPPED: Halt = { reason: "stopped", detail: "the link is stopped" };

export const haltByException = ({ name, code, message }: CircuitException): Halt => {
  const detail = `${message} (exception ${code})`;
  if (name === "start-received") return { reason: "peer-restarted", detail };
  return { reason: name === "maintenance-received" ? "peer-in-maintenance" : "exception", detail };
};

/** The link halted, or was not started, while a call needed it to run. */
export class SessionHaltedError extends Data.TaggedError("SessionHaltedError")<{
  readonly reason: SessionHaltReason;
  readonly message: string;
}> {
  constructor({ reason, detail }: Halt) {
    super({ reason, message: `The link is halted: ${detail}` });
  }
}

export const describeOutcome = ({ acknowledged, unconfirmed, transmitted }: SendOutcome): string =>
  `${acknowledged} acknowledged, ${unconfirmed.length} unconfirmed, of which ${transmitted} may have arrived`;

/** The link halted, or the server was lost, before the peer had acknowledged all of a send. Nothing is resent. */
export class SessionUnconfirmedError extends Data.TaggedError("SessionUnconfirmedError")<
  SendOutcome & { readonly reason: SessionHaltReason; readonly message: string }
> {
  constructor({ reason, detail }: Halt, outcome: SendOutcome) {
    const message = `The send did not finish, as ${detail}: ${describeOutcome(outcome)}`;
    super({ ...outcome, reason, message });
  }
}

/** A call was refused: an option or a message's length is out of range, or the session is closed. */
export class SessionUsageError extends Data.TaggedError("SessionUsageError")<{
  readonly message: string;
  /** Set if a stream held a bad message: this many came before it, and all arrived. Otherwise nothing was sent. */
  readonly acknowledged?: number;
}> {}

/** The board refused a command, or its answer cannot be read. */
export class SessionCommandError extends Data.TaggedError("SessionCommandError")<{
  /** The answer's `iICPStatus`, such as -117. */
  readonly status: number;
  readonly message: string;
}> {}

/** How a command can fail: it is not valid, the board refused it, or the board has gone. */
export type SessionFailure = SessionUsageError | SessionCommandError | BoardError;
