import * as Utils from "effect/Utils";

/** Flips bits at random. It draws the gap to the next error, so a clean stretch costs nothing. */
export class Noise {
  hits = 0;
  private cleanBits: number;
  private readonly random: Utils.PCGRandom;
  private readonly bitErrorRate: number;

  constructor(bitErrorRate: number, seed: number) {
    if (!(bitErrorRate >= 0 && bitErrorRate <= 1)) {
      throw new RangeError(`bitErrorRate must be a number from 0 to 1, such as 1e-4, not ${bitErrorRate}`);
    }
    this.bitErrorRate = bitErrorRate;
    this.random = new Utils.PCGRandom(seed);
    this.cleanBits = this.drawGap();
  }

  /** The same bytes if none is hit, or else a damaged copy. */
  apply(bytes: Uint8Array): Uint8Array {
    const length = bytes.length * 8;
    const result = this.cleanBits < length ? Uint8Array.from(bytes) : bytes;
    for (; this.cleanBits < length; this.cleanBits += 1 + this.drawGap()) {
      const at = Math.floor(this.cleanBits / 8);
      result[at] = (result[at] as number) ^ (1 << (this.cleanBits % 8));
      this.hits++;
    }
    this.cleanBits -= length;
    return result;
  }

  private drawGap(): number {
    if (this.bitErrorRate === 0) return Infinity;
    return Math.floor(Math.log1p(-this.random.number()) / Math.log1p(-this.bitErrorRate));
  }
}
