/** About 1.4 apart, which keeps each within a few percent of any size between. */
const SIZES = [32, 48, 64, 96, 128, 192, 256, 384, 512, 720, 984];
/** The header, two CRCs and a pad byte. */
const FRAME_OVERHEAD = 11;
/** The error rate follows about this many of the latest errors. */
const ERRORS_REMEMBERED = 24;

/** What a link is like, apart from its errors. */
export interface Path {
  readonly window: number;
  /** What the line could carry between a frame's end and its answer. */
  readonly roundTripBytes: number;
}

/** The share of the line that carries new data under go-back-N. */
const goodput = (size: number, bitErrorRate: number, { window, roundTripBytes }: Path): number => {
  const frame = size + FRAME_OVERHEAD;
  const resendsEach = (1 - bitErrorRate) ** (-8 * frame) - 1;
  const cycle = frame + roundTripBytes;
  return size / (Math.max(frame, cycle / window) + resendsEach * cycle);
};

/** Chooses the size of messages from the line's errors, among the sizes that the peer is known to take. */
export class SizeLadder {
  /** The largest size that the peer has acknowledged. */
  proven = 0;
  private ceiling: number;
  private errors = 0;
  private bits = 0;
  private lastSize = SIZES[0] as number;

  constructor(ceiling: number) {
    this.ceiling = ceiling;
  }

  /** A size above `proven` is a trial, and is at most twice the proven one. */
  choose(path: Path): number {
    const limit = Math.min(this.ceiling, Math.max(2 * this.proven, SIZES[0] as number));
    const bitErrorRate = this.errors === 0 ? 0 : this.errors / this.bits;
    const sizes = [...SIZES.filter((size) => size < limit), limit];
    const rates = sizes.map((size) => goodput(size, bitErrorRate, path));
    this.lastSize = sizes[rates.indexOf(Math.max(...rates))] as number;
    return this.lastSize;
  }

  arrived(size: number): void {
    this.proven = Math.max(this.proven, size);
    this.bits += 8 * (size + FRAME_OVERHEAD);
    // On a line that has become clean, old errors fade too.
    this.forget(this.bits / (ERRORS_REMEMBERED * 8 * 16 * (SIZES.at(-1) as number)));
  }

  /** A frame is hit halfway through, on average, and what follows it says nothing of the line. */
  hit(frames: number): void {
    this.errors += frames;
    this.bits += frames * 4 * (this.lastSize + FRAME_OVERHEAD);
    this.forget(this.errors / ERRORS_REMEMBERED);
  }

  /** The peer sent NAK 16 for a trial. Each refusal may raise an alarm there, so there are no more trials. */
  refused(): void {
    this.ceiling = this.proven;
  }

  private forget(excess: number): void {
    if (excess <= 1) return;
    this.errors /= excess;
    this.bits /= excess;
  }
}
