import type { Frame, FrameName, ReceivedFrame } from "@ddcmp/codec";
import type { Direction } from "../line/tap.ts";

/** Which frames a fault strikes. With no fields, the next frame sent. */
export interface FrameSelector {
  /** Default "sent". */
  readonly direction?: Direction;
  /** Only frames of this kind. */
  readonly kind?: FrameName;
  /** Only frames that pass this test. It must not throw. */
  readonly where?: (frame: ReceivedFrame) => boolean;
  /** Begin with this one of the frames that match, counted from now. Default 1. */
  readonly nth?: number;
  /** How many matching frames in a row to strike; may be Infinity. Default 1. */
  readonly count?: number;
}

/** Random bit errors. The same seed and the same bytes give the same errors, however the bytes are chunked. */
export interface NoiseOptions {
  /** The chance that each bit is flipped, such as 1e-4. */
  readonly bitErrorRate: number;
  /** Default both. */
  readonly direction?: Direction;
  /** Default 1. */
  readonly seed?: number;
}

/** A fault that has been set. */
export interface ArmedFault {
  /** How many frames it has struck; for noise, bits; for carrier loss, the pieces of traffic lost. */
  readonly hits: number;
  /** Ends it. */
  cancel(): void;
}

/** Faults to set on a line. An option out of range throws a `RangeError` that names it. */
export interface LineFaults {
  /** Loses frames whole. */
  drop(frames?: FrameSelector): ArmedFault;
  /** Flips one bit of a CRC: that of the data, unless `part` is "header" or the frame has no data. */
  damage(frames?: FrameSelector & { readonly part?: "header" | "data" }): ArmedFault;
  noise(options: NoiseOptions): ArmedFault;
  /** This end loses carrier until the fault is cancelled, and all traffic is lost. The far end hears silence. */
  dropCarrier(): ArmedFault;
  /**
   * Sends a frame or any bytes ahead of the link's own, or hands them to the link as if received. Frame faults and
   * noise pass them by. At most 1,024 may wait to be sent.
   */
  inject(direction: Direction, frame: Frame | Uint8Array): void;
  /** Cancels every fault. */
  clear(): void;
}
