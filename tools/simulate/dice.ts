import { PCGRandom } from "effect/Utils";

/** Seeded chance. Each `stream` of a seed is independent of the others. */
export class Dice {
  private readonly random: PCGRandom;

  constructor(seed: number, stream: number) {
    this.random = new PCGRandom(Math.imul(seed, 0x9e3779b1), seed, 0x51ed, stream);
    // The first output shows the seed almost unmixed.
    this.random.number();
  }

  /** From 0 up to 1. */
  fraction(): number {
    return this.random.number();
  }

  chance(probability: number): boolean {
    return this.random.number() < probability;
  }

  /** Even on a logarithmic scale, so that small values are tried as much as large ones. */
  scale(least: number, most: number): number {
    return least * (most / least) ** this.random.number();
  }

  whole(least: number, most: number): number {
    return Math.floor(this.scale(least, most + 1));
  }

  pick<const Item>(items: ReadonlyArray<Item>): Item {
    return items[Math.floor(this.random.number() * items.length)] as Item;
  }

  bytes(length: number): Uint8Array {
    return Uint8Array.from({ length }, () => this.random.number() * 256);
  }
}
