import * as Duration from "effect/Duration";
import * as Either from "effect/Either";
import * as Option from "effect/Option";
import { checkWholeNumber, resolveSettings, type StationSettings } from "../station/settings.ts";
import { LinkUsageError } from "./errors.ts";

const DEFAULT_RECEIVE_BUFFERS = 1024;

/** How a `Link` behaves. */
export interface LinkOptions {
  /** The most messages that may await acknowledgement: 1 to 255. Default 7, which every DEC device takes. */
  readonly window?: number;
  /** How long to wait for an answer before asking again. Default 3 seconds. */
  readonly replyTimer?: Duration.DurationInput;
  /** Ask as soon as the measured round trip shows that an answer is overdue. Default false. */
  readonly earlyRep?: boolean;
  /** Send NAK and REP whenever no message has come for this long. SIMH and PyDECnet need it on a lossy line. Default never. */
  readonly nudge?: Duration.DurationInput;
  /** Send REP when an idle link has heard nothing for this long, so that a dead peer shows in its health. Default never. */
  readonly keepalive?: Duration.DurationInput;
  /** Start again when the peer halts the link. Unconfirmed sends still fail: nothing is resent. Default false. */
  readonly autoRestart?: boolean;
  /** The longest message to accept; a longer one draws NAK 16. Default 16,383. */
  readonly maxMessageSize?: number;
  /** How many received messages may wait unread before the peer gets NAK 8. Default 1024. */
  readonly receiveBuffers?: number;
  /** Accept and acknowledge only this many messages in all, for a reader that will take no more. */
  readonly receiveLimit?: number;
  /**
   * When the peer is told that a message has arrived: at once, or only when `confirm` is called for it, so that it
   * is not lost if this process dies. Default "received".
   */
  readonly acknowledge?: "received" | "delivered";
}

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
