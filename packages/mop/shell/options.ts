import * as Duration from "effect/Duration";
import * as Either from "effect/Either";
import * as Option from "effect/Option";
import { MopError } from "../errors.ts";
import type { Limits } from "../machines/machine.ts";

/** How patient a load or a dump is. */
export interface MopOptions {
  /** How long to wait for an answer, beyond the time that it takes on a line of known rate. Default 3 seconds. */
  readonly replyTimer?: Duration.DurationInput;
  /** How often to repeat a message before giving up. Default 10. */
  readonly retries?: number;
  /** Give up after this long without progress, be it for want of a target or of carrier. Default never. */
  readonly timeout?: Duration.DurationInput;
}

export type Patience = Pick<Limits, "replyMs" | "retries" | "timeoutMs">;

export const badOptions = (message: string): Either.Either<never, MopError> =>
  Either.left(new MopError({ reason: "bad-options", message }));

export const whole = (
  name: string,
  value: number,
  least: number,
  most: number,
): Either.Either<number, MopError> =>
  Number.isInteger(value) && value >= least && value <= most
    ? Either.right(value)
    : badOptions(`${name} must be a whole number from ${least} to ${most}, not ${value}`);

export const millis = (
  name: string,
  time: Duration.DurationInput,
  leastMs: number,
): Either.Either<number, MopError> => {
  const ms = Option.getOrUndefined(Option.map(Duration.decodeUnknown(time), Duration.toMillis));
  if (ms === undefined)
    return badOptions(`${name} must be a time such as "3 seconds", not ${JSON.stringify(time)}`);
  return ms >= leastMs ? Either.right(ms) : badOptions(`${name} must be at least ${leastMs} ms`);
};

export const checkPatience = (options: MopOptions): Either.Either<Patience, MopError> =>
  Either.all({
    replyMs: millis("The reply timer", options.replyTimer ?? "3 seconds", 1),
    retries: whole("retries", options.retries ?? 10, 0, 1_000_000),
    timeoutMs: millis("The timeout", options.timeout ?? Duration.infinity, 1),
  });
