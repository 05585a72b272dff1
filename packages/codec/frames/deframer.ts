import { concatBytes } from "../bytes.ts";
import { crc16 } from "./crc16.ts";
import {
  CRC_SIZE,
  type DamagedFrame,
  DEL,
  HEADER_SIZE,
  type ReceivedFrame,
  StartByte,
  SYN,
} from "./frame.ts";
import { type DataFrame, isStartByte, readControlFrame, readCount, readDataFrame } from "./read-header.ts";

const NOTHING = new Uint8Array(0);

/** Fewer stray bytes than this are a glitch or a driver's padding; more are a frame whose first byte was hit. */
const STRAY_BYTES_IN_A_FRAME = 3;

type Found = Array<ReceivedFrame | DamagedFrame>;

const checkData = (bytes: Uint8Array, start: number, end: number): ReceivedFrame | DamagedFrame => {
  const frame = readDataFrame(bytes, start, bytes.subarray(start + HEADER_SIZE, end - CRC_SIZE));
  const good = crc16(bytes, start + HEADER_SIZE, end) === 0;
  return good ? frame : { _tag: "DAMAGED", fault: "data-crc", header: frame };
};

/**
 * Finds frames in a byte stream that arrives in any chunks. It skips fill, and after a bad header it reports once
 * and then searches byte by byte for a good one. It never holds more than one frame.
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
  private searching = false;
  private strayBytes = 0;

  /** Whether a frame has begun and more of it is due. */
  get midFrame(): boolean {
    return this.partialFrame.length > 0 || (this.partialHeader.length > 0 && !this.searching);
  }

  /** The good header of the frame whose data is still arriving, with empty `data`. */
  get pendingHeader(): DataFrame | undefined {
    return this.partialFrame.length > 0 ? readDataFrame(this.partialFrame, 0, NOTHING) : undefined;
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
      this.scan(chunk, 0, found);
    }
    return found;
  }

  /** Marks the end of a datagram, file or connection. Reports a frame that was cut short, and starts afresh. */
  end(): DamagedFrame | undefined {
    const { midFrame, pendingHeader: header } = this;
    this.partialHeader = NOTHING;
    this.partialFrame = NOTHING;
    this.filled = 0;
    this.searching = false;
    this.strayBytes = 0;
    if (!midFrame) return undefined;
    return header ? { _tag: "DAMAGED", fault: "truncated", header } : { _tag: "DAMAGED", fault: "truncated" };
  }

  private continueFrame(chunk: Uint8Array, found: Found): number {
    const frame = this.partialFrame;
    const taken = Math.min(chunk.length, frame.length - this.filled);
    frame.set(chunk.subarray(0, taken), this.filled);
    this.filled += taken;
    if (this.filled === frame.length) {
      this.partialFrame = NOTHING;
      this.filled = 0;
      found.push(checkData(frame, 0, frame.length));
    }
    return taken;
  }

  private scan(bytes: Uint8Array, from: number, found: Found): void {
    let at = from;
    while (at < bytes.length) {
      const first = bytes[at] as number;
      if (!isStartByte(first)) {
        const isFill = first === SYN || first === DEL || first === 0;
        if (!isFill && !this.searching && ++this.strayBytes >= STRAY_BYTES_IN_A_FRAME) this.loseSync(found);
        at++;
      } else if (at + HEADER_SIZE > bytes.length) {
        this.partialHeader = Uint8Array.from(bytes.subarray(at));
        return;
      } else if (crc16(bytes, at, at + HEADER_SIZE) !== 0) {
        // One byte, not eight: a step of eight can stay out of phase with a repeated control frame for ever.
        this.loseSync(found);
        at++;
      } else {
        this.searching = false;
        this.strayBytes = 0;
        at = this.takeFrame(bytes, at, found);
      }
    }
  }

  private takeFrame(bytes: Uint8Array, start: number, found: Found): number {
    if (bytes[start] === StartByte.control) {
      found.push(readControlFrame(bytes, start));
      return start + HEADER_SIZE;
    }
    const end = start + HEADER_SIZE + readCount(bytes, start) + CRC_SIZE;
    if (end <= bytes.length) {
      found.push(checkData(bytes, start, end));
    } else {
      this.partialFrame = new Uint8Array(end - start);
      this.partialFrame.set(bytes.subarray(start));
      this.filled = bytes.length - start;
    }
    return end;
  }

  private loseSync(found: Found): void {
    if (!this.searching) found.push({ _tag: "DAMAGED", fault: "header-crc" });
    this.searching = true;
  }
}
