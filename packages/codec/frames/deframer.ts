import { concatBytes } from "../bytes.ts";
import { crc16 } from "./crc16.ts";
import { EagerSearch } from "./eager-search.ts";
import { CRC_SIZE, type DamagedFrame, HEADER_SIZE, type ReceivedFrame, StartByte } from "./frame.ts";
import { type DataFrame, isStartByte, readControlFrame, readCount, readDataFrame } from "./read-header.ts";
import type { Found, Search } from "./search.ts";
import { WarySearch } from "./wary-search.ts";

const NOTHING = new Uint8Array(0);

const checkData = (bytes: Uint8Array, start: number, end: number): ReceivedFrame | DamagedFrame => {
  const frame = readDataFrame(bytes, start, bytes.subarray(start + HEADER_SIZE, end - CRC_SIZE));
  const good = crc16(frame.data) === ((bytes[end - 2] as number) | ((bytes[end - 1] as number) << 8));
  return good ? frame : { _tag: "DAMAGED", fault: "data-crc", header: frame };
};

/**
 * Finds frames in a byte stream that arrives in any chunks. It skips fill, and after a bad header it reports once
 * and then searches byte by byte for a good one. It never holds more than one frame.
 *
 * That search can find a frame inside the damaged one's data. To act on frames, and not only show them, pass
 * `wary: true`: what might be such data is then held back, and `pause` must be called when the line falls silent.
 *
 * A frame's `data` may be a view of the chunk, so do not reuse a chunk while its frames are in use.
 *
 * @example
 * const deframer = new Deframer();
 * deframer.push(Uint8Array.of(0x05, 0x06, 0xc0, 0x00)); // []
 * deframer.push(Uint8Array.of(0x00, 0x01, 0x75, 0x95)); // [{ _tag: "STRT", ... }]
 */
export class Deframer {
  private partialHeader: Uint8Array = NOTHING;
  private partialFrame: Uint8Array = NOTHING;
  private filled = 0;
  /** Bytes of a damaged frame that are still to come. */
  private skipping = 0;
  private readonly search: Search;

  constructor(options: { readonly wary?: boolean } = {}) {
    this.search = options.wary ? new WarySearch() : new EagerSearch();
  }

  /** Whether a frame has begun and more of it is due. */
  get midFrame(): boolean {
    if (this.partialFrame.length > 0 || this.skipping > 0) return true;
    return this.partialHeader.length > 0 && !this.search.isLost;
  }

  /** Whether a wary deframer is holding frames back, having lost its place. */
  get isInDoubt(): boolean {
    return this.search.isInDoubt;
  }

  /** The good header of the frame whose data is still arriving, with empty `data`. */
  get pendingHeader(): DataFrame | undefined {
    if (this.partialFrame.length === 0 || this.isInDoubt) return undefined;
    return readDataFrame(this.partialFrame, 0, NOTHING);
  }

  /** How many bytes that frame still lacks, its CRC included; 0 if there is none. */
  get dataDue(): number {
    return this.partialFrame.length - this.filled;
  }

  /** Takes the next bytes, and returns the frames and faults that they complete, in order. */
  push(chunk: Uint8Array): Array<ReceivedFrame | DamagedFrame> {
    const found: Found = [];
    if (this.partialFrame.length > 0) {
      this.scan(chunk, this.continueFrame(chunk, found), found);
    } else if (this.partialHeader.length > 0) {
      const joined = concatBytes([this.partialHeader, chunk]);
      this.partialHeader = NOTHING;
      this.scan(joined, 0, found);
    } else {
      this.scan(chunk, this.skipping, found);
    }
    return found;
  }

  /**
   * The line has been silent for so long that the rest of any frame is given up. Returns a frame that was cut short,
   * and those that were held back and have now proved real.
   */
  pause(): Array<ReceivedFrame | DamagedFrame> {
    const due = this.dataDue + this.skipping;
    const isBetweenFrames = due === 0 && this.partialHeader.length === 0;
    const cutShort = this.dropUnfinished();
    const found: Found = cutShort === undefined ? [] : [cutShort];
    this.search.pause({ isBetweenFrames, due, num: cutShort?.header?.num }, found);
    return found;
  }

  /** Marks the end of a datagram, file or connection. Reports a frame that was cut short, and starts afresh. */
  end(): DamagedFrame | undefined {
    const cutShort = this.dropUnfinished();
    this.search.reset();
    return cutShort;
  }

  private dropUnfinished(): DamagedFrame | undefined {
    const header = this.pendingHeader;
    const beganHeader = !this.search.isLost && this.partialHeader.some(isStartByte);
    this.partialHeader = NOTHING;
    this.partialFrame = NOTHING;
    this.filled = 0;
    this.skipping = 0;
    if (header !== undefined) return { _tag: "DAMAGED", fault: "truncated", header };
    return beganHeader ? { _tag: "DAMAGED", fault: "truncated" } : undefined;
  }

  private continueFrame(chunk: Uint8Array, found: Found): number {
    const frame = this.partialFrame;
    const taken = Math.min(chunk.length, frame.length - this.filled);
    frame.set(chunk.subarray(0, taken), this.filled);
    this.filled += taken;
    if (this.filled === frame.length) {
      this.partialFrame = NOTHING;
      this.filled = 0;
      this.search.frameFound(checkData(frame, 0, frame.length), frame, 0, frame.length, found);
    }
    return taken;
  }

  private scan(bytes: Uint8Array, from: number, found: Found): void {
    let at = from;
    while (at < bytes.length) {
      const step = this.step(bytes, at, found);
      if (step === 0) {
        this.partialHeader = Uint8Array.from(bytes.subarray(at));
        break;
      }
      at += step;
    }
    this.skipping = Math.max(0, at - bytes.length);
  }

  /** Deals with what begins at `at`, and returns its length, or 0 if that takes more bytes to tell. */
  private step(bytes: Uint8Array, at: number, found: Found): number {
    if (!isStartByte(bytes[at] as number)) return this.search.passOver(bytes, at, found);
    if (at + HEADER_SIZE > bytes.length) return 0;
    if (crc16(bytes, at, at + HEADER_SIZE) !== 0) return this.search.passOver(bytes, at, found);
    this.search.headerFound();
    return this.takeFrame(bytes, at, found);
  }

  private takeFrame(bytes: Uint8Array, start: number, found: Found): number {
    const isControl = bytes[start] === StartByte.control;
    const end = start + HEADER_SIZE + (isControl ? 0 : readCount(bytes, start) + CRC_SIZE);
    if (end > bytes.length) {
      this.partialFrame = new Uint8Array(end - start);
      this.partialFrame.set(bytes.subarray(start));
      this.filled = bytes.length - start;
      return this.filled;
    }
    const frame = isControl ? readControlFrame(bytes, start) : checkData(bytes, start, end);
    this.search.frameFound(frame, bytes, start, end, found);
    return end - start;
  }
}
