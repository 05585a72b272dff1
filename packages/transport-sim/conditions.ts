import { LineError } from "@ddcmp/link";
import * as Duration from "effect/Duration";
import * as Either from "effect/Either";
import * as Option from "effect/Option";

/** What a simulated cable does to its traffic. By default it is perfect, instant and of unlimited rate. */
export interface CableConditions {
  /** Bits a second; Infinity for no limit. A byte is 8 bits when synchronous and 10 when asynchronous. */
  readonly rate?: number;
  /** The time from one end to the other. */
  readonly delay?: Duration.DurationInput;
  /** The time that a transmitter takes to come on after it has been idle, as from RTS to CTS. */
  readonly turnaround?: Duration.DurationInput;
  /** The chance that a bit is inverted. */
  readonly ber?: number;
  /** The chance that a frame vanishes whole. */
  readonly loss?: number;
  /** The chance, at each bit, that a burst of noise begins. */
  readonly burst?: number;
  /** How many bits a burst scrambles. Default 32. */
  readonly burstLength?: number;
  /** The chance that a byte vanishes. */
  readonly byteLoss?: number;
  /** The chance that a random byte appears before a byte. */
  readonly byteInsertion?: number;
}

/** Conditions that have been checked, with none left out. */
export type Conditions = Required<Omit<CableConditions, "delay" | "turnaround">> & {
  readonly delayMs: number;
  readonly turnaroundMs: number;
};

export const PERFECT: Conditions = {
  rate: Infinity,
  delayMs: 0,
  turnaroundMs: 0,
  ber: 0,
  loss: 0,
  burst: 0,
  burstLength: 32,
  byteLoss: 0,
  byteInsertion: 0,
};

export const MAX_BURST_LENGTH = 1_000_000;

const CHANCES = ["ber", "loss", "burst", "byteLoss", "byteInsertion"] as const;

const refuse = (name: string, expected: string, value: unknown): Either.Either<never, LineError> =>
  Either.left(
    new LineError({
      reason: "unsupported",
      message: `A simulated cable's ${name} must be ${expected}, not ${String(value)}`,
    }),
  );

const toMillis = (delay: Duration.DurationInput): number =>
  typeof delay === "number"
    ? delay
    : Option.match(Duration.decodeUnknown(delay), { onNone: () => NaN, onSome: Duration.toMillis });

/** Lays `changes` over `base`, or names the one that is out of range. */
export const changeConditions = (
  base: Conditions,
  changes: CableConditions,
): Either.Either<Conditions, LineError> => {
  const { rate = base.rate, burstLength = base.burstLength, delay = base.delayMs } = changes;
  const { turnaround = base.turnaroundMs } = changes;
  const next = { ...base, rate, burstLength, delayMs: toMillis(delay), turnaroundMs: toMillis(turnaround) };
  if (!(rate >= 1)) return refuse("rate", "at least 1 bit a second", rate);
  if (!(next.delayMs >= 0 && next.delayMs < Infinity)) {
    return refuse("delay", 'a finite time such as "20 millis"', delay);
  }
  if (!(next.turnaroundMs >= 0 && next.turnaroundMs < Infinity)) {
    return refuse("turnaround", 'a finite time such as "5 millis"', turnaround);
  }
  if (!(Number.isInteger(burstLength) && burstLength >= 1 && burstLength <= MAX_BURST_LENGTH)) {
    return refuse("burstLength", `a whole number from 1 to ${MAX_BURST_LENGTH}`, burstLength);
  }
  for (const name of CHANCES) {
    next[name] = changes[name] ?? base[name];
    if (!(next[name] >= 0 && next[name] <= 1)) return refuse(name, "from 0 to 1", next[name]);
  }
  return Either.right(next);
};
