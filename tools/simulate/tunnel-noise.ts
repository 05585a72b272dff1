import { concatBytes } from "@ddcmp/codec";
import { bitErrors, type Harm } from "../processes/relay.ts";
import type { Dice } from "./dice.ts";

/** Strikes at a random place, with `chance` for each byte. */
const sometimes =
  (dice: Dice, chance: number, strike: (bytes: Buffer, at: number) => Uint8Array): Harm =>
  (bytes) =>
    dice.chance(Math.min(0.5, chance * bytes.length))
      ? strike(bytes, Math.floor(dice.fraction() * bytes.length))
      : bytes;

/** The damage to one direction of a line whose messages have up to `size` bytes. */
export const TUNNEL_NOISE = {
  /** Random bit errors, which hit 8%, 21% or 55% of the longest frames. */
  bits: (dice) => bitErrors(dice.pick([1e-5, 3e-5, 1e-4]), () => dice.fraction()),
  /** Up to 50 bytes are scrambled, in one of three full frames. */
  bursts: (dice, size) =>
    sometimes(dice, 1 / (3 * size), (bytes, at) => {
      bytes.set(dice.bytes(Math.min(bytes.length - at, dice.whole(1, 50))), at);
      return bytes;
    }),
  /** A byte is added or up to 16 are lost, as when a UART overruns, in one of ten full frames. */
  slips: (dice, size) =>
    sometimes(dice, 1 / (10 * size), (bytes, at) => {
      const [added, lost] = dice.chance(0.3) ? [1, 0] : [0, dice.whole(1, 16)];
      return concatBytes([bytes.subarray(0, at), dice.bytes(added), bytes.subarray(at + lost)]);
    }),
} satisfies Record<string, (dice: Dice, size: number) => Harm>;
