import * as Duration from "effect/Duration";
import * as Either from "effect/Either";
import * as Option from "effect/Option";
import { DEFAULT_BUF_SIZE, LEAST_BUF_SIZE } from "./defaults.ts";

// The left side of each check is a complaint.

export const checkWhole = (
  name: string,
  value: number,
  least: number,
  most: number,
): Either.Either<number, string> =>
  Number.isInteger(value) && value >= least && value <= most
    ? Either.right(value)
    : Either.left(`${name} must be a whole number from ${least} to ${most}, not ${value}`);

export const checkBufSize = (size: number = DEFAULT_BUF_SIZE): Either.Either<number, string> =>
  checkWhole("maxBufSize", size, LEAST_BUF_SIZE, 0xffff);

export const checkTime = (
  name: string,
  time: Duration.DurationInput,
): Either.Either<Duration.Duration, string> =>
  Either.fromOption(
    Option.filter(Duration.decodeUnknown(time), (duration) => !Duration.isZero(duration)),
    () => `${name} must be a time above zero, such as "10 seconds", not ${String(time)}`,
  );
