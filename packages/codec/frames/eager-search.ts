import { isStartByte } from "./read-header.ts";
import { type Found, HEADER_ERROR, isFill, type Search, STRAY_BYTES_IN_A_FRAME } from "./search.ts";

/** Reports damage once, and believes the next good header (F7, F8). It shows the most of a trace that has gaps. */
export class EagerSearch implements Search {
  isLost = false;
  readonly isInDoubt = false;
  private strayBytes = 0;

  passOver(bytes: Uint8Array, at: number, found: Found): number {
    const byte = bytes[at] as number;
    if (!this.isLost && !isFill(byte) && (isStartByte(byte) || ++this.strayBytes >= STRAY_BYTES_IN_A_FRAME)) {
      this.isLost = true;
      found.push({ ...HEADER_ERROR });
    }
    // One byte, not eight: a step of eight can stay out of phase with a repeated control frame for ever.
    return 1;
  }

  headerFound(): void {
    this.reset();
  }

  frameFound(frame: Found[number], _bytes: Uint8Array, _start: number, _end: number, found: Found): void {
    found.push(frame);
  }

  pause(): void {
    this.reset();
  }

  reset(): void {
    this.isLost = false;
    this.strayBytes = 0;
  }
}
