import * as Duration from "effect/Duration";
import * as Either from "effect/Either";
import * as Option from "effect/Option";
import { checkWholeNumber, resolveSettings, type StationSettings } from "../station/settings.ts";
import { LinkUsageError } from "./errors.ts";
import type { LinkOptions } from "./link.ts";

const DEFAULT_RECEIVE_BUFFERS = 1024;

export interface CheckedOptions {
  readonly settings: Omit<StationSettings, "shrinkOnLoss">;
  readonly autoRestart: boolean;
  readonly receiveBuffers: number;
  readonly receiveLimit: number;
}

const toMillis = (name: string, time: Duration.DurationInput): number =>
  Duration.toMillis(
    Option.getOrThrowWith(
      Duration.decodeUnknown(time),
      () => new RangeError(`${name} must be a time such as "3 seconds", not ${JSON.stringify(time)}`),
    ),
  );

export const checkOptions = (options: LinkOptions): Either.Either<CheckedOptions, LinkUsageError> =>
  Either.try({
    try: (): CheckedOptions => {
      const { replyTimer, receiveBuffers = DEFAULT_RECEIVE_BUFFERS, receiveLimit } = options;
      const replyTimerMs = replyTimer === undefined ? undefined : toMillis("The reply timer", replyTimer);
      const nudgeMs = options.nudge === undefined ? undefined : toMillis("nudge", options.nudge);
      const keepaliveMs =
        options.keepalive === undefined ? undefined : toMillis("keepalive", options.keepalive);
      const { shrinkOnLoss: _leftToTheDriver, ...settings } = resolveSettings({
        ...options,
        replyTimerMs,
        nudgeMs,
        keepaliveMs,
      });
      return {
        settings,
        autoRestart: options.autoRestart ?? false,
        receiveBuffers: checkWholeNumber("receiveBuffers", receiveBuffers, 1, 1_000_000),
        receiveLimit:
          receiveLimit === undefined
            ? Infinity
            : checkWholeNumber("receiveLimit", receiveLimit, 0, Number.MAX_SAFE_INTEGER),
      };
    },
    catch: (error) => new LinkUsageError({ message: (error as RangeError).message }),
  });
