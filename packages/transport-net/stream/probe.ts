import { encodeFrame } from "@ddcmp/codec";

const DATA = 0x81;
const MAINTENANCE = 0x90;
const CONTROL = 0x05;
const STRT = 6;
const STACK = 7;
const HEADER_SIZE = 8;
const CRC_SIZE = 2;

/**
 * An idle DDCMP link is silent, so only a question can tell it from a dead connection. This follows the headers that
 * go out, to make the same REP that the station would. Any running peer answers it, and it changes no state.
 */
export class Probe {
  private lastNumber: number | undefined = 0;

  /** Takes whole frames, with any padding. */
  note(frames: Uint8Array): void {
    for (let at = 0; at < frames.length; ) {
      const start = frames[at];
      const second = frames[at + 1] as number;
      if (start === DATA || start === MAINTENANCE) {
        this.lastNumber = start === DATA ? frames[at + 4] : undefined;
        at += HEADER_SIZE + second + (((frames[at + 2] as number) & 0x3f) << 8) + CRC_SIZE;
      } else if (start === CONTROL) {
        if (second === STRT || second === STACK) this.lastNumber = 0;
        at += HEADER_SIZE;
      } else at++;
    }
  }

  /** Nothing in maintenance mode, which has no question that must be answered. */
  question(): Uint8Array | undefined {
    return this.lastNumber === undefined ? undefined : encodeFrame({ _tag: "REP", num: this.lastNumber });
  }
}
