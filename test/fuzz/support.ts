import process from "node:process";
import { Dice } from "../../tools/simulate/dice.ts";

const RUNS = Number(process.env.FUZZ_RUNS ?? 500);

const mutate = (sample, dice) => {
  let bytes = Buffer.from(sample);
  for (let edits = dice.whole(1, 8); edits > 0; edits--) {
    const at = Math.floor(dice.fraction() * bytes.length);
    const length = dice.whole(1, 64);
    const piece = bytes.subarray(at, at + length);
    const edit = dice.pick([
      () => [],
      () => [dice.bytes(piece.length)],
      () => [Buffer.alloc(piece.length, dice.pick([0, 0xff, 0x28, 0x22, 0x39]))],
      () => [piece.map((byte, index) => (index === 0 ? byte ^ (1 << dice.whole(1, 7)) : byte))],
      () => Array(dice.whole(2, 200)).fill(piece),
    ]);
    bytes = Buffer.concat([bytes.subarray(0, at), ...edit(), bytes.subarray(at + length)]);
  }
  return bytes;
};

export const inPieces = (bytes, dice, take) => {
  for (let at = 0, size = 0; at < bytes.length; at += size) {
    size = dice.whole(1, 4000);
    take(Uint8Array.from(bytes.subarray(at, at + size)));
  }
};

/** Gives `parse` seeded mutations of the sample. */
export const fuzz = (sample, parse) => {
  for (let seed = 1; seed <= RUNS; seed++) {
    const dice = new Dice(seed, 0);
    try {
      parse(mutate(sample, dice), dice);
    } catch (cause) {
      throw new Error(`Seed ${seed}: ${cause}`, { cause });
    }
  }
};
