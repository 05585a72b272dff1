import { closeSync, openSync, readSync, statSync, writeSync } from "node:fs";
import { concatBytes } from "@ddcmp/codec/plain";
import { viewOf } from "../reader.ts";
import { BlockType, interfaceBlock, packetBlock, sectionBlock } from "./blocks.ts";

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
 * cannot be written. A later failure, such as a full disk, ends the capture and is given to `onStop`.
 *
 * @example
 * const capture = new CaptureFile("link.pcapng", console.error);
 * const recorded = withSplitTap(line, (direction, bytes) => capture.record("robot", direction, bytes));
 */
export class CaptureFile {
  private descriptor: number | undefined;
  private readonly waiting: Uint8Array[] = [];
  private readonly interfaces = new Map<string, number>();
  private readonly onStop: (error: unknown) => void;

  constructor(path: string, onStop: (error: unknown) => void) {
    refuseOtherFile(path);
    this.onStop = onStop;
    this.descriptor = openSync(path, "w");
    try {
      writeSync(this.descriptor, sectionBlock());
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Adds one frame, or the bytes between two, as crossing the named line now. It never throws. */
  record(line: string, direction: "sent" | "received", bytes: Uint8Array): void {
    const number = this.interfaces.get(line) ?? this.interfaces.size;
    if (!this.interfaces.has(line)) this.add(interfaceBlock(line));
    this.interfaces.set(line, number);
    const microseconds = Math.round((performance.timeOrigin + performance.now()) * 1000);
    this.add(packetBlock(number, microseconds, direction, bytes));
  }

  /** Writes what is waiting, and closes the file. */
  close(): void {
    this.flush();
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  private add(block: Uint8Array): void {
    if (this.descriptor !== undefined && this.waiting.push(block) === 1) setImmediate(() => this.flush());
  }

  private flush(): void {
    const bytes = concatBytes(this.waiting.splice(0));
    try {
      for (let at = 0; at < bytes.length && this.descriptor !== undefined; )
        at += writeSync(this.descriptor, bytes, at);
    } catch (error) {
      this.close();
      this.onStop(error);
    }
  }
}
