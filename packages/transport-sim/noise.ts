import { PCGRandom } from "effect/Utils";
import type { Conditions } from "./conditions.ts";

/** What a simulated cable has done to its traffic, in both directions together. */
export interface CableDamage {
  /** By bit errors and by bursts. */
  bitsInverted: number;
  bursts: number;
  framesLost: number;
  bytesLost: number;
  bytesInserted: number;
}

export const noDamage = (): CableDamage => ({
  bitsInverted: 0,
  bursts: 0,
  framesLost: 0,
  bytesLost: 0,
  bytesInserted: 0,
});

const NONE: ReadonlyArray<number> = [];

/** A run of trials with one chance each. It draws the distance to the next hit, so that a miss costs nothing. */
class Trials {
  private readonly random: PCGRandom;
  private chance = 0;
  private missesLeft = Infinity;

  constructor(random: PCGRandom) {
    this.random = random;
  }

  /** Which of the next `count` trials hit. */
  run(count: number, chance: number): ReadonlyArray<number> {
    if (chance !== this.chance) {
      this.chance = chance;
      this.missesLeft = this.drawMisses();
    }
    let next = this.missesLeft;
    this.missesLeft -= count;
    if (next >= count) return NONE;
    const hits: number[] = [];
    for (; next < count; next += 1 + this.drawMisses()) hits.push(next);
    this.missesLeft = next - count;
    return hits;
  }

  private drawMisses(): number {
    if (this.chance === 0) return Infinity;
    return Math.floor(Math.log1p(-this.random.number()) / Math.log1p(-this.chance));
  }
}

/** The seeded damage in one direction. Each kind has its own generator, so adding one does not move the others. */
export class Noise {
  private readonly damage: CableDamage;
  private readonly trials: Record<"ber" | "burst" | "loss" | "byteLoss" | "byteInsertion", Trials>;
  private readonly garbage: PCGRandom;
  /** Bits still to be scrambled by a burst that began in earlier bytes. */
  private burstLeft = 0;

  constructor(seed: number, direction: number, damage: CableDamage) {
    const generator = (kind: number): PCGRandom => {
      const random = new PCGRandom(Math.imul(seed, 0x9e3779b1), seed, direction, kind);
      // The first output shows the seed almost unmixed.
      random.number();
      return random;
    };
    this.damage = damage;
    this.garbage = generator(0);
    this.trials = {
      ber: new Trials(generator(1)),
      burst: new Trials(generator(2)),
      loss: new Trials(generator(3)),
      byteLoss: new Trials(generator(4)),
      byteInsertion: new Trials(generator(5)),
    };
  }

  losesFrame({ loss }: Conditions): boolean {
    const lost = this.trials.loss.run(1, loss).length;
    this.damage.framesLost += lost;
    return lost > 0;
  }

  /** The bytes as they arrive. Those given are never changed, since a tap may hold them. */
  apply(bytes: Uint8Array, conditions: Conditions): Uint8Array {
    return this.slipBytes(this.invertBits(bytes, conditions), conditions);
  }

  /** Any other byte. */
  ruin(byte: number): number {
    return byte ^ (1 + this.garbage.integer(255));
  }

  private invertBits(bytes: Uint8Array, { ber, burst, burstLength }: Conditions): Uint8Array {
    const bits = bytes.length * 8;
    const errors = this.trials.ber.run(bits, ber);
    const bursts = this.trials.burst.run(bits, burst);
    if (errors.length === 0 && bursts.length === 0 && this.burstLeft === 0) return bytes;
    const damaged = new Uint8Array(bytes);
    const invert = (bit: number): void => {
      damaged[bit >> 3] = (damaged[bit >> 3] as number) ^ (1 << (bit & 7));
      this.damage.bitsInverted++;
    };
    let scrambledTo = 0;
    const scramble = (from: number, to: number): void => {
      for (let bit = Math.max(from, scrambledTo); bit < Math.min(to, bits); bit++) {
        if (this.garbage.integer(2) === 1) invert(bit);
      }
      scrambledTo = Math.max(scrambledTo, to);
    };
    errors.forEach(invert);
    scramble(0, this.burstLeft);
    for (const start of bursts) {
      if (start >= scrambledTo) invert(start);
      scramble(start + 1, start + burstLength);
    }
    this.damage.bursts += bursts.length;
    this.burstLeft = Math.max(0, scrambledTo - bits);
    return damaged;
  }

  private slipBytes(bytes: Uint8Array, { byteLoss, byteInsertion }: Conditions): Uint8Array {
    const lost = this.trials.byteLoss.run(bytes.length, byteLoss);
    const inserted = this.trials.byteInsertion.run(bytes.length, byteInsertion);
    if (lost.length === 0 && inserted.length === 0) return bytes;
    const slipped = new Uint8Array(bytes.length - lost.length + inserted.length);
    let losses = 0;
    let insertions = 0;
    bytes.forEach((byte, at) => {
      if (inserted[insertions] === at) slipped[at - losses + insertions++] = this.garbage.integer(256);
      if (lost[losses] === at) losses++;
      else slipped[at - losses + insertions] = byte;
    });
    this.damage.bytesLost += losses;
    this.damage.bytesInserted += insertions;
    return slipped;
  }
}
