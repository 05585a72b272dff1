import { type DamagedFrame, describeFrame, type ReceivedFrame } from "@ddcmp/codec";
import type { Direction } from "@ddcmp/link";

const FRAMES_KEPT = 16;

interface Entry {
  readonly ms: number;
  readonly direction: Direction;
  readonly frame: ReceivedFrame | DamagedFrame;
  readonly note: string;
}

/** The last frames on a line, to show with a failure. */
export class FrameLog {
  private readonly entries: Entry[] = [];
  private readonly now: () => number;

  constructor(now: () => number) {
    this.now = now;
  }

  add(direction: Direction, frame: ReceivedFrame | DamagedFrame, note = ""): void {
    if (this.entries.push({ ms: this.now(), direction, frame, note }) > FRAMES_KEPT) this.entries.shift();
  }

  clear(): void {
    this.entries.length = 0;
  }

  /** One line for each, oldest first. */
  lines(): string[] {
    return this.entries.map(
      ({ ms, direction, frame, note }) =>
        `${(ms / 1000).toFixed(3).padStart(8)} s  ${direction.padEnd(8)}  ${describeFrame(frame)}${note && `  [${note}]`}`,
    );
  }
}
