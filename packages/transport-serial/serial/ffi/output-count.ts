/** cdc-acm has this many writes in flight at most. */
const MOST_WRITES = 16;

const greatestCommonDivisor = (a: number, b: number): number =>
  b === 0 ? a : greatestCommonDivisor(b, a % b);

/**
 * Turns what `TIOCOUTQ` says into bytes. cdc-acm counts a whole buffer, of 1,280 bytes or more, for each write in
 * flight. A driver of that kind gives itself away by counting more than it was given.
 */
export class OutputCount {
  /** The sizes of the latest writes, newest last. */
  private readonly writes: number[] = [];
  private writtenSinceEmpty = 0;
  /** What the driver counts for each write, once it is known to count so. */
  private bufferSize = 0;

  wrote(count: number): void {
    this.writtenSinceEmpty += count;
    const size = this.bufferSize || count;
    for (let left = count; left > 0; left -= size) this.writes.push(Math.min(left, size));
    this.writes.splice(0, this.writes.length - MOST_WRITES);
  }

  /** The driver holds at least this many bytes. */
  interpret(reported: number): number {
    if (reported === 0) {
      this.writtenSinceEmpty = 0;
      return 0;
    }
    const countsBuffers =
      this.bufferSize > 0 || (this.writtenSinceEmpty > 0 && reported > this.writtenSinceEmpty);
    if (!countsBuffers) return reported;
    this.bufferSize = greatestCommonDivisor(reported, this.bufferSize);
    // The oldest write may be down to its last byte.
    const whole = reported / this.bufferSize - 1;
    return this.writes.slice(Math.max(0, this.writes.length - whole)).reduce((sum, size) => sum + size, 1);
  }
}
