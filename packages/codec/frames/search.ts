import { type DamagedFrame, DEL, type ReceivedFrame, SYN } from "./frame.ts";

export type Found = Array<ReceivedFrame | DamagedFrame>;

/** Fewer stray bytes than this are a glitch or a driver's padding; more are a frame whose first byte was hit. */
export const STRAY_BYTES_IN_A_FRAME = 3;

export const HEADER_ERROR: DamagedFrame = { _tag: "DAMAGED", fault: "header-crc" };

export const isFill = (byte: number): boolean => byte === SYN || byte === DEL || byte === 0;

/** What a deframer makes of bytes that begin no good header, and of the frames that it finds after them. */
export interface Search {
  /** A start byte is now more likely data than the beginning of a frame. */
  readonly isLost: boolean;
  /** Frames that are found now are not passed on. */
  readonly isInDoubt: boolean;
  /** `bytes[at]` begins no good header. Returns how many bytes to pass over, or 0 to see a header's length first. */
  passOver(bytes: Uint8Array, at: number, found: Found): number;
  headerFound(): void;
  /** A frame with a good header lies in `bytes[start..end)`. */
  frameFound(frame: Found[number], bytes: Uint8Array, start: number, end: number, found: Found): void;
  /** The input has paused, between frames or with `due` more bytes to come of the one numbered `num`. */
  pause(cut: { isBetweenFrames: boolean; due: number; num: number | undefined }, found: Found): void;
  reset(): void;
}
