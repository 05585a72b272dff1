import { icpLinkRates } from "@ddcmp/codec";
import type { CableConditions } from "@ddcmp/transport-sim";
import { Dice } from "./dice.ts";

/** What stands between an application and its end of the cable. */
export type Stack = "link" | "embedded" | "server";

export type Upset = "carrier drop" | "freeze" | "restart" | "slow reader" | "death";

export interface EndPlan {
  readonly stack: Stack;
  readonly messages: number;
  readonly window: number;
  readonly receiveBuffers: number;
  readonly byteOrder: "big" | "little";
  readonly earlyRep: boolean;
  readonly nudge: number | undefined;
  readonly acknowledge: "received" | "delivered";
}

/** All that a seed decides before its run begins. */
export interface Plan {
  readonly seed: number;
  readonly rate: number;
  readonly delayMs: number;
  readonly replyTimerMs: number;
  readonly sizes: readonly [number, number];
  /** The messages hold a recording of another DDCMP line, in place of random bytes. */
  readonly carriesFrames: boolean;
  readonly nullModem: boolean;
  readonly noise: CableConditions;
  readonly ends: readonly [EndPlan, EndPlan];
  /** Each strikes one end once this many messages have been read in all, and lasts about so long. */
  readonly upsets: ReadonlyArray<{ upset: Upset; side: 0 | 1; after: number; ms: number }>;
}

/** A message begins with its number. */
export const LEAST_SIZE = 4;
const FRAME_OVERHEAD = 10;

const planNoise = (dice: Dice, frameBytes: number): CableConditions => {
  // Each kind spoils at most a sixth of the longest frames, so that together they still let messages through.
  const perFrame = (): number => (dice.chance(0.4) ? dice.scale(0.001, 0.16) : 0);
  return {
    ber: perFrame() / (8 * frameBytes),
    burst: perFrame() / (8 * frameBytes),
    burstLength: dice.whole(2, 400),
    loss: perFrame(),
    byteLoss: perFrame() / frameBytes,
    byteInsertion: perFrame() / frameBytes,
  };
};

export const makePlan = (seed: number, messages: number): Plan => {
  const dice = new Dice(seed, 0);
  const rate = dice.pick(icpLinkRates.sync);
  const delayMs = dice.chance(0.3) ? 0 : dice.whole(1, 400);
  const longest = dice.chance(0.05) ? dice.whole(985, 16_383) : dice.whole(LEAST_SIZE, 984);
  const frameBytes = longest + FRAME_OVERHEAD;
  const roundTripMs = 2 * (delayMs + (8000 * frameBytes) / rate);
  const firstShare = dice.pick([0, 0.1, 0.5, 0.5, 0.9, 1]);
  const laterDice = new Dice(seed, 7);
  const planEnd = (count: number): EndPlan => ({
    stack: dice.pick(["link", "embedded", "server", "server"]),
    messages: count,
    window: dice.pick([1, 7, 255, dice.whole(2, 254), dice.whole(2, 254)]),
    receiveBuffers: dice.whole(1, 300),
    byteOrder: dice.pick(["big", "little"]),
    earlyRep: dice.chance(0.5),
    nudge: dice.chance(0.2) ? dice.whole(2000, 30_000) : undefined,
    acknowledge: laterDice.pick(["received", "delivered"]),
  });
  const first = Math.round(messages * firstShare);
  return {
    seed,
    rate,
    delayMs,
    replyTimerMs: 1000 * (Math.ceil(roundTripMs / 1000) + dice.whole(1, 4) - 1),
    sizes: [dice.whole(LEAST_SIZE, longest), longest],
    carriesFrames: laterDice.chance(0.3),
    nullModem: dice.chance(0.25),
    noise: planNoise(dice, frameBytes),
    ends: [planEnd(first), planEnd(messages - first)],
    upsets: Array.from({ length: dice.whole(1, 12) - 1 }, () => ({
      upset: dice.pick(["carrier drop", "freeze", "restart", "slow reader", "death"]),
      side: dice.pick([0, 1]),
      after: messages - dice.whole(1, messages),
      ms: dice.whole(1, 60_000),
    })).sort((one, other) => one.after - other.after),
  };
};
