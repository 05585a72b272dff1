import { within } from "./within.ts";

const MOST_WAITING = 1024 * 1024;
/** Small pieces show whether a slow reader is still reading. */
const PIECE = 16 * 1024;

const countLines = (text: string): number => text.split("\n").length - 1;

/** Text that must never hold a program up. What a stalled or failed reader cannot take is dropped and counted. */
export class Log {
  /** The lines lost since the program began. */
  dropped = 0;
  /** Words the notice of a gap, in the log's own format. */
  describeGap = (lines: number): string =>
    `ddcmp: ${lines} log ${lines === 1 ? "line was" : "lines were"} dropped`;
  private reported = 0;
  private readonly waiting: string[] = [];
  private waitingLength = 0;
  private pieces = 0;
  private writing: Promise<void> | undefined;
  /** The piece at which a `drain` gave up, so that the next does not wait for it again. */
  private stalledAt: number | undefined;
  private readonly write: (bytes: Uint8Array) => Promise<void>;

  constructor(write: (bytes: Uint8Array) => Promise<void>) {
    this.write = write;
  }

  get isIdle(): boolean {
    return this.writing === undefined;
  }

  add(text: string): void {
    if (this.waitingLength > MOST_WAITING) this.dropped += countLines(text);
    else {
      this.waiting.push(text);
      this.waitingLength += text.length;
      this.writing ??= this.writeWaiting();
    }
  }

  /** Settles when all is written, or when nothing has moved for that long. */
  async drain(patienceMs: number): Promise<void> {
    while (this.writing !== undefined && this.stalledAt !== this.pieces) {
      const before = this.pieces;
      await within(patienceMs, this.writing);
      if (this.pieces === before) this.stalledAt = before;
    }
  }

  private async writeWaiting(): Promise<void> {
    for (
      let isGood = true;
      this.waiting.length > 0 || (isGood && this.dropped > this.reported);
      this.pieces++
    ) {
      const gap = this.dropped - this.reported;
      const piece = this.takePiece();
      try {
        await this.write(new TextEncoder().encode(gap > 0 ? `${this.describeGap(gap)}\n${piece}` : piece));
        this.reported += gap;
        isGood = true;
      } catch {
        this.dropped += countLines(piece);
        isGood = false;
      }
    }
    this.writing = undefined;
  }

  private takePiece(): string {
    let count = 0;
    for (let length = 0; length < PIECE && count < this.waiting.length; count++)
      length += (this.waiting[count] as string).length;
    const piece = this.waiting.splice(0, count).join("");
    this.waitingLength -= piece.length;
    return piece;
  }
}
