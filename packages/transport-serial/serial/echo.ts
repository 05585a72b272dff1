import { concatBytes, DEL, SYN } from "@ddcmp/codec";

const HEADER_SIZE = 8;
const CRC_SIZE = 2;
const ENQ = 0x05;
/** More than any turn holds. */
const MOST_EXPECTED = 600;

const dataLength = (header: Uint8Array): number =>
  header[0] === ENQ ? 0 : ((header[1] as number) | (((header[2] as number) & 0x3f) << 8)) + CRC_SIZE;

/**
 * Takes our own frames out of the input of a line that hears itself. They are known by their headers, and not by
 * counting bytes or by the time: after noise or a late timer, those would let our own ACK pass for the peer's.
 */
export class EchoFilter {
  /** The headers that have been sent and not yet heard, oldest first. */
  private expected: Uint8Array[] = [];
  /** Input that may be the start of one of them. */
  private held = new Uint8Array(0);
  private toSkip = 0;

  /** These whole frames, and any padding, are about to be sent. */
  sending(frames: Uint8Array): void {
    for (let at = 0; at + HEADER_SIZE <= frames.length; ) {
      if (frames[at] === SYN || frames[at] === DEL) {
        at++;
        continue;
      }
      const header = frames.slice(at, at + HEADER_SIZE);
      if (this.expected.push(header) > MOST_EXPECTED) this.expected.shift();
      at += HEADER_SIZE + dataLength(header);
    }
  }

  /** What is left of some input without the echo. */
  filter(input: Uint8Array): Uint8Array {
    if (this.expected.length === 0 && this.toSkip === 0) return input;
    const bytes = concatBytes([this.held, input]);
    const kept = new Uint8Array(bytes.length);
    let [at, length] = [0, 0];
    while (at < bytes.length) {
      if (this.toSkip > 0) {
        const skipped = Math.min(this.toSkip, bytes.length - at);
        this.toSkip -= skipped;
        at += skipped;
        continue;
      }
      const start = bytes.subarray(at, at + HEADER_SIZE);
      const index = this.expected.findIndex((header) => start.every((byte, place) => byte === header[place]));
      if (index < 0) kept[length++] = bytes[at++] as number;
      else if (start.length < HEADER_SIZE) break;
      else {
        // The echo of any before it was damaged. A frame with a good header goes whole, whatever became of its data.
        this.expected = this.expected.slice(index + 1);
        this.toSkip = HEADER_SIZE + dataLength(start);
      }
    }
    this.held = bytes.slice(at);
    return kept.subarray(0, length);
  }
}
