import * as Either from "effect/Either";
import { SessionUsageError } from "./errors.ts";

/** Which link a `Session` holds, and how it behaves. */
export interface SessionOptions {
  /** Default 0. */
  readonly board?: number;
  /** Default 0. */
  readonly link?: number;
  /**
   * Start again after a fatal circuit exception, and attach again when a lost server is back. Unconfirmed sends still
   * fail: nothing is resent. Default false.
   */
  readonly autoRestart?: boolean;
  /** How many received messages may wait unread before the board is told to hold the rest. Default 1024. */
  readonly maxUnread?: number;
  /**
   * When the peer is told that a message has arrived: as the board gets it, or only when `confirm` is called for it,
   * so that it is not lost if this process or its server dies. Default "received".
   */
  readonly acknowledge?: "received" | "delivered";
  /** Who the client is, for monitoring. A server shows its first 64 bytes. */
  readonly label?: string;
}

const refuse = (name: string, rule: string, value: unknown): Either.Either<never, SessionUsageError> =>
  Either.left(new SessionUsageError({ message: `${name} must be ${rule}, not ${JSON.stringify(value)}` }));

const whole = (
  name: string,
  value: number,
  least: number,
  most: number,
): Either.Either<number, SessionUsageError> =>
  Number.isInteger(value) && value >= least && value <= most
    ? Either.right(value)
    : refuse(name, `a whole number from ${least} to ${most}`, value);

export type CheckedOptions = Required<Omit<SessionOptions, "label">> & { readonly label: string | undefined };

export const checkOptions = (options: SessionOptions): Either.Either<CheckedOptions, SessionUsageError> => {
  const { board, link, maxUnread, acknowledge = "received", autoRestart = false, label } = options;
  return Either.all({
    board: whole("board", board ?? 0, 0, 255),
    link: whole("link", link ?? 0, 0, 0xffff),
    maxUnread: whole("maxUnread", maxUnread ?? 1024, 1, 1_000_000),
    acknowledge: ["received", "delivered"].includes(acknowledge)
      ? Either.right(acknowledge)
      : refuse("acknowledge", '"received" or "delivered"', acknowledge),
    autoRestart: Either.right(autoRestart),
    label: Either.right(label === undefined ? undefined : String(label)),
  });
};
