import { closeSync, openSync, readSync, statSync } from "node:fs";
import { viewOf } from "../reader.ts";
import { BlockType, interfaceBlock, packetBlock, sectionBlock } from "./blocks.ts";
import { Spool } from "./spool.ts";

/** A slip such as `--capture data.bin` must not destroy what is not a capture. */
const refuseOtherFile = (path: string): void => {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile() || stats.size === 0) return;
  const [descriptor, head] = [openSync(path, "r"), new Uint8Array(4)];
  readSync(descriptor, head);
  closeSync(descriptor);
  if (viewOf(head).getUint32(0) !== BlockType.section) throw new Error("it exists and is not a capture");
};

/**
 * A pcapng file that is being written. It replaces an older capture, and throws if the path is any other file or
 * cannot be written. A later failure, such as a full disk or a pipe that is not read, ends the capture and is given to
 * `onStop`.
 *
 * @example
 * const capture = new CaptureFile("link.pcapng", console.error);
 * const recorded = withSplitTap(line, (direction, bytes) => capture.record("robot", direction, bytes));
 */
export class CaptureFile {
  private readonly spool: Spool;
  private readonly interfaces = new Map<string, number>();

  constructor(path: string, onStop: (error: unknown) => void) {
    refuseOtherFile(path);
    this.spool = new Spool(path, sectionBlock(), onStop);
  }

  /** Adds one frame, or the bytes between two, as crossing the named line now. It never throws. */
  record(line: string, direction: "sent" | "received", bytes: Uint8Array): void {
    const number = this.interfaces.get(line) ?? this.interfaces.size;
    if (!this.interfaces.has(line)) this.spool.add(interfaceBlock(line));
    this.interfaces.set(line, number);
    const microseconds = Math.round((performance.timeOrigin + performance.now()) * 1000);
    this.spool.add(packetBlock(number, microseconds, direction, bytes));
  }

  /** Writes what is waiting, and closes the file. A pipe's reader is waited for while it keeps reading. */
  close(): void {
    this.spool.close();
  }
}
