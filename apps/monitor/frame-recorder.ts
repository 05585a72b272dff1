import { describeFrame, toHex } from "@ddcmp/codec";
import type { LinkPlace } from "@ddcmp/icp";
import { type Direction, type Line, withFrameTap } from "@ddcmp/link";

const FRAMES_KEPT = 64;
const PAYLOAD_BYTES = 32;

/** One frame in `/frames.json`. */
export interface RecordedFrame {
  /** Milliseconds since 1970. */
  readonly time: number;
  readonly direction: Direction;
  readonly frame: string;
  readonly text: string;
  /** The start of the message in hexadecimal, if payloads are switched on. */
  readonly payload?: string;
}

/** The latest frames of each link. It keeps no byte of a message unless told to. */
export class FrameRecorder {
  private readonly links = new Map<string, RecordedFrame[]>();
  private readonly keepsPayloads: () => boolean;

  constructor(keepsPayloads: () => boolean) {
    this.keepsPayloads = keepsPayloads;
  }

  /** Oldest first. */
  framesOf(name: string): ReadonlyArray<RecordedFrame> | undefined {
    return this.links.get(name);
  }

  readonly wrapLine = (line: Line, { board, link }: LinkPlace): Line => {
    const frames: RecordedFrame[] = [];
    this.links.set(`${board}.${link}`, frames);
    return withFrameTap(line, (direction, frame) => {
      const payload =
        this.keepsPayloads() && "data" in frame ? toHex(frame.data.subarray(0, PAYLOAD_BYTES)) : undefined;
      if (frames.length === FRAMES_KEPT) frames.shift();
      frames.push({ time: Date.now(), direction, frame: frame._tag, text: describeFrame(frame), payload });
    });
  };
}
