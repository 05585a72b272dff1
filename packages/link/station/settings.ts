import { MAX_MESSAGE_SIZE } from "@ddcmp/codec";

/** How a `Station` behaves. Times are in milliseconds. */
export interface StationSettings {
  /** The most messages that may await acknowledgement: 1 to 255. Default 7, which every DEC device takes. */
  readonly window: number;
  /** How long to wait for an answer before REP, or before repeating STRT or STACK. Default 3000. */
  readonly replyTimerMs: number;
  /** The longest message to accept; a longer one draws NAK 16. Default 16,383. */
  readonly maxMessageSize: number;
  /** Send REP as soon as the measured round trip shows that an answer is overdue. Default false. */
  readonly earlyRep: boolean;
  /** Send fewer messages at once after a loss. It pays where the medium queues what it is given. Default false. */
  readonly shrinkOnLoss: boolean;
  /** Send NAK and REP whenever no message has come for this long, for a peer that is slow to resend. Default Infinity. */
  readonly nudgeMs: number;
  /** Send REP when an idle link has heard nothing for this long. Default Infinity. */
  readonly keepaliveMs?: number;
  /** When to acknowledge a message: on arrival, or once the user has called `confirm` for it. Default "received". */
  readonly acknowledge?: "received" | "delivered";
}

const DEFAULTS: StationSettings = {
  window: 7,
  replyTimerMs: 3000,
  maxMessageSize: MAX_MESSAGE_SIZE,
  earlyRep: false,
  shrinkOnLoss: false,
  nudgeMs: Infinity,
};

/** The guide's longest reply timer. */
const MAX_REPLY_TIMER_MS = 65_535_000;

export const checkWholeNumber = (name: string, value: number, least: number, most: number): number => {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw new RangeError(`${name} must be a whole number from ${least} to ${most}, not ${value}`);
};

/** Lays `changes` over `base`. Throws a `RangeError` that names a setting out of range. */
export const resolveSettings = (changes: Partial<StationSettings>, base = DEFAULTS): StationSettings => {
  const replyTimerMs = changes.replyTimerMs ?? base.replyTimerMs;
  if (!(replyTimerMs >= 1 && replyTimerMs <= MAX_REPLY_TIMER_MS)) {
    throw new RangeError(`The reply timer must be from 1 ms to 65535 s, not ${replyTimerMs} ms`);
  }
  const nudgeMs = changes.nudgeMs ?? base.nudgeMs;
  if (!(nudgeMs >= 1))
    throw new RangeError(`The time between nudges must be at least 1 ms, not ${nudgeMs} ms`);
  const acknowledge = changes.acknowledge ?? base.acknowledge ?? "received";
  if (acknowledge !== "received" && acknowledge !== "delivered")
    throw new RangeError(`acknowledge must be "received" or "delivered", not ${JSON.stringify(acknowledge)}`);
  const keepaliveMs = changes.keepaliveMs ?? base.keepaliveMs ?? Infinity;
  if (!(keepaliveMs >= 1))
    throw new RangeError(`The keepalive time must be at least 1 ms, not ${keepaliveMs} ms`);
  const maxMessageSize = changes.maxMessageSize ?? base.maxMessageSize;
  return {
    window: checkWholeNumber("The window", changes.window ?? base.window, 1, 255),
    replyTimerMs,
    maxMessageSize: checkWholeNumber("The largest message size", maxMessageSize, 1, MAX_MESSAGE_SIZE),
    earlyRep: changes.earlyRep ?? base.earlyRep,
    shrinkOnLoss: changes.shrinkOnLoss ?? base.shrinkOnLoss,
    nudgeMs,
    keepaliveMs,
    acknowledge,
  };
};
