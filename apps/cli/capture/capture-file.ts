import { closeSync, openSync, readSync, statSync, writeSync } from "node:fs";
import { concatBytes } from "@ddcmp/codec";
import { type Line, withSplitTap } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { CliError, describeError } from "../shared/cli-error.ts";
import { say } from "../shared/output.ts";
import { BlockType, interfaceBlock, packetBlock, sectionBlock } from "./pcapng.ts";

/** A slip such as `--capture data.bin` must not destroy what is not a capture. */
const refuseOtherFile = (path: string): void => {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile() || stats.size === 0) return;
  const [descriptor, head] = [openSync(path, "r"), Buffer.alloc(4)];
  readSync(descriptor, head);
  closeSync(descriptor);
  if (head.readUInt32LE() !== BlockType.section) throw new Error("it exists and is not a capture");
};

class CaptureFile {
  private descriptor: number | undefined;
  private waiting: Uint8Array[] = [];
  private readonly interfaces = new Map<string, number>();
  private readonly path: string;

  constructor(path: string) {
    refuseOtherFile(path);
    this.path = path;
    this.descriptor = openSync(path, "w");
    writeSync(this.descriptor, sectionBlock());
  }

  watch(line: Line, name: string): Line {
    const number = this.interfaces.get(name) ?? this.interfaces.size;
    if (!this.interfaces.has(name)) this.add(interfaceBlock(name));
    this.interfaces.set(name, number);
    return withSplitTap(line, (direction, bytes) => {
      const microseconds = Math.round((performance.timeOrigin + performance.now()) * 1000);
      this.add(packetBlock(number, microseconds, direction, bytes));
    });
  }

  close(): void {
    this.flush();
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  private add(block: Uint8Array): void {
    if (this.descriptor !== undefined && this.waiting.push(block) === 1) setImmediate(() => this.flush());
  }

  /** A full disk ends the capture, and not the link. */
  private flush(): void {
    const bytes = concatBytes(this.waiting.splice(0));
    try {
      for (let at = 0; at < bytes.length && this.descriptor !== undefined; )
        at += writeSync(this.descriptor, bytes, at);
    } catch (error) {
      say(`The capture ${this.path} has stopped: ${describeError(error)}`);
      this.close();
    }
  }
}

/** Opens a capture until the scope closes, and gives the wrapper that records a line in it under a name. */
export const openCapture = (
  path: string,
): Effect.Effect<(line: Line, name: string) => Line, CliError, Scope.Scope> =>
  Effect.acquireRelease(
    Effect.try({
      try: () => new CaptureFile(path),
      catch: (error) =>
        new CliError({ message: `Cannot write the capture ${path}: ${describeError(error)}` }),
    }),
    (file) => Effect.sync(() => file.close()),
  ).pipe(Effect.map((file) => (line, name) => file.watch(line, name)));
