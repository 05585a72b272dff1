import { type DamagedFrame, describeFrame, type ReceivedFrame } from "@ddcmp/codec";
import type { Direction } from "@ddcmp/link";

const ENTRIES_KEPT = 16;

interface Entry {
  readonly ms: number;
  readonly label: string;
  /** Few entries are ever shown, so none is put into words before that. */
  readonly describe: () => string;
}

/** The last frames on a line, and what else happened among them, to show with a failure. */
export class FrameLog {
  private readonly entries: Entry[] = [];
  private readonly now: () => number;

  constructor(now: () => number) {
    this.now = now;
  }

  add(direction: Direction, frame: ReceivedFrame | DamagedFrame): void {
    this.note(direction, () => describeFrame(frame));
  }

  note(label: string, describe: () => string): void {
    if (this.entries.push({ ms: this.now(), label, describe }) > ENTRIES_KEPT) this.entries.shift();
  }

  clear(): void {
    this.entries.length = 0;
  }

  /** One line for each, oldest first. */
  lines(): string[] {
    return this.entries.map(
      ({ ms, label, describe }) =>
        `${(ms / 1000).toFixed(3).padStart(8)} s  ${label.padEnd(8)}  ${describe()}`,
    );
  }
}
