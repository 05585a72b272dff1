import { crc16 } from "./crc16.ts";
import { Doubt } from "./doubt.ts";
import { CRC_SIZE, HEADER_SIZE, MAX_MESSAGE_SIZE, StartByte } from "./frame.ts";
import { announcesData, beginsAsControl, locateEnd, longestCount } from "./header-damage.ts";
import { type DataFrame, isStartByte, readCount } from "./read-header.ts";
import { type Found, HEADER_ERROR, isFill, type Search, STRAY_BYTES_IN_A_FRAME } from "./search.ts";

/** Data is thought to be as long as this, even on a line that has carried nothing so long. */
const LEAST_REACH = 1024;

/** How far a sender is thought to go back, and its RESP to move on, from one frame to the next. */
const MOST_RESENT = 127;
const MOST_ACKNOWLEDGED = 15;

/** Whether the header at `at` is good, and has numbers that could follow those of the one at `start`. */
const isSuccessor = (bytes: Uint8Array, start: number, at: number): boolean =>
  bytes[at] === StartByte.data &&
  (((bytes[at + 3] as number) - (bytes[start + 3] as number)) & 0xff) <= MOST_ACKNOWLEDGED &&
  (((bytes[start + 4] as number) + 1 - (bytes[at + 4] as number)) & 0xff) <= MOST_RESENT &&
  crc16(bytes, at, at + HEADER_SIZE) === 0;

/** Whether a damaged frame was short of bytes: the next frame begins inside it, and ends beyond it. */
const swallowsSuccessor = (bytes: Uint8Array, start: number, end: number): boolean => {
  for (let at = start + HEADER_SIZE; at + HEADER_SIZE <= end; at++)
    if (isSuccessor(bytes, start, at) && at + HEADER_SIZE + readCount(bytes, at) + CRC_SIZE > end)
      return true;
  return false;
};

/**
 * Keeps out frames that lie inside another's data. It skips a damaged frame if its header shows where it ends, and
 * otherwise is in `Doubt` until the input pauses or has run well for long enough.
 */
export class WarySearch implements Search {
  private doubt: Doubt | undefined;
  private longestData = LEAST_REACH;
  private strayBytes = 0;
  /** The most data that a header among the stray bytes may have announced. */
  private strayCount = 0;
  /** What is left of a damaged control frame. It is searched, not skipped, since it may have lost bytes. */
  private controlBytesLeft = 0;
  private isReported = false;
  /** Of the frames that `vet` has refused once. */
  private refusedNums: number[] = [];

  get isLost(): boolean {
    return this.isInDoubt || this.isReported;
  }

  get isInDoubt(): boolean {
    return this.doubt !== undefined;
  }

  passOver(bytes: Uint8Array, at: number, found: Found): number {
    const byte = bytes[at] as number;
    if (this.doubt !== undefined) {
      // Data that is made of whole frames has a CRC of zero, so here zeros are no fill.
      if (isFill(byte) && byte !== 0) this.doubt.extendRun(1);
      else this.doubt.breakRun(this.longestData);
      if (this.doubt.isOver) this.endDoubt(this.doubt, found);
    } else if (this.controlBytesLeft > 0) this.controlBytesLeft--;
    // Two flipped bits can turn a start byte into a zero, and then the count goes unread.
    else if (byte === 0 && this.strayBytes === 0) this.strayCount = MAX_MESSAGE_SIZE;
    else if (!isFill(byte))
      return at + HEADER_SIZE > bytes.length
        ? 0
        : this.passDamage(bytes.subarray(at, at + HEADER_SIZE), found);
    return 1;
  }

  headerFound(): void {
    this.strayBytes = 0;
    this.strayCount = 0;
    this.controlBytesLeft = 0;
    this.isReported = false;
  }

  frameFound(frame: Found[number], bytes: Uint8Array, start: number, end: number, found: Found): void {
    const { doubt } = this;
    const count = end - start - HEADER_SIZE - CRC_SIZE;
    const isDamaged = frame._tag === "DAMAGED" && frame.fault === "data-crc";
    if (doubt === undefined) {
      this.longestData = Math.max(this.longestData, count);
      if (isDamaged) this.suspectLostBytes(bytes, start, end);
      found.push(frame._tag === "DATA" ? this.vet(frame, bytes, start, end) : frame);
    } else if (isDamaged) {
      doubt.withhold(frame);
      doubt.breakRun(count);
    } else {
      doubt.extendRun(end - start);
      const isResend = frame._tag === "DATA" && frame.num === doubt.awaitedNum;
      if (!doubt.isOver && !isResend) doubt.withhold(frame);
      else {
        this.endDoubt(doubt, found);
        this.frameFound(frame, bytes, start, end, found);
      }
    }
  }

  pause({ isBetweenFrames, due, num }: Parameters<Search["pause"]>[0], found: Found): void {
    const { doubt } = this;
    this.reset();
    if (doubt !== undefined) {
      if (!isBetweenFrames) doubt.breakRun();
      doubt.droppedAny ||= due > 0;
      this.endDoubt(doubt, found);
    } else if (due > 0) {
      // The line may only have stalled, so what comes next may be the rest of the data.
      this.doubt = new Doubt(due - CRC_SIZE, true);
      this.doubt.awaitedNum = num;
    }
  }

  reset(): void {
    this.doubt = undefined;
    this.headerFound();
  }

  private passDamage(header: Uint8Array, found: Found): number {
    const length = locateEnd(header);
    if (length !== undefined) {
      this.report(found);
      this.headerFound();
      return length;
    }
    this.strayCount = Math.max(this.strayCount, longestCount(header));
    if (this.strayCount === 0 && beginsAsControl(header)) this.controlBytesLeft = HEADER_SIZE - 1;
    else if (++this.strayBytes >= STRAY_BYTES_IN_A_FRAME || announcesData(header))
      this.doubt = new Doubt(Math.max(this.longestData, this.strayCount), this.strayCount === 0);
    if (this.isInDoubt || isStartByte(header[0] as number)) this.report(found);
    return 1;
  }

  /**
   * Data that loses a whole inner frame of eight bytes, and takes in the next header instead, keeps its CRC: both sum
   * to zero. So a frame that ends in its successor's header is believed only when it has come twice.
   */
  private vet(frame: DataFrame, bytes: Uint8Array, start: number, end: number): Found[number] {
    const last = end - HEADER_SIZE;
    if (last < start + HEADER_SIZE || !isSuccessor(bytes, start, last)) {
      if (this.refusedNums.length > 0) this.refusedNums = this.refusedNums.filter((num) => num !== frame.num);
      return frame;
    }
    if (this.refusedNums.includes(frame.num)) return frame;
    this.refusedNums.push(frame.num);
    this.doubt = new Doubt(this.longestData, false);
    return { _tag: "DAMAGED", fault: "data-crc", header: frame };
  }

  /** A frame that lost bytes has taken in the start of the next. Even one stray byte may be the end of that header. */
  private suspectLostBytes(bytes: Uint8Array, start: number, end: number): void {
    this.strayBytes = STRAY_BYTES_IN_A_FRAME - 1;
    this.strayCount = this.longestData;
    if (swallowsSuccessor(bytes, start, end)) this.doubt = new Doubt(this.longestData, false);
  }

  /** F8 */
  private report(found: Found): void {
    if (!this.isReported) found.push({ ...HEADER_ERROR });
    this.isReported = true;
  }

  /** What was dropped may have been the resend that the first report drew, so the loss is reported again. */
  private endDoubt(doubt: Doubt, found: Found): void {
    this.reset();
    if (doubt.droppedAny) found.push({ ...HEADER_ERROR });
    found.push(...doubt.release());
  }
}
