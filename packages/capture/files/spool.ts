import { closeSync, constants, openSync, statSync, writeSync } from "node:fs";
import process from "node:process";
import { concatBytes } from "@ddcmp/codec/plain";

const MOST_WAITING_MIB = 64;
/** Nothing tells when a pipe has a reader, or room. */
const RETRY_MS = 2;
const LAST_PATIENCE_MS = 1000;
/** A pipe takes this much whole or not at all. Deno does not say how much of a longer write went before it failed. */
const PIPE_PIECE = process.platform === "linux" ? 4096 : 512;

/** A pipe is full, or has no reader yet. Deno names only some system errors, and gives the rest by number. */
const isNotYet = (error: unknown): boolean => {
  const { code, name, message } = error as NodeJS.ErrnoException;
  return code === "EAGAIN" || code === "ENXIO" || name === "WouldBlock" || message.includes("(os error 6)");
};

/** Writes to a file or a named pipe, and never waits for the pipe's reader, which would stop every link. */
export class Spool {
  private descriptor: number | undefined;
  /** Blocks are joined a turn at a time, so that what a slow reader leaves is not copied again. */
  private readonly fresh: Uint8Array[] = [];
  private readonly batches: Uint8Array[] = [];
  private waitingBytes = 0;
  private retry: ReturnType<typeof setTimeout> | undefined;
  private isOver = false;
  private readonly path: string;
  private readonly isPipe: boolean;
  private readonly onStop: (error: unknown) => void;

  /** Throws if `head` cannot be written. A later failure ends the writing, and is given to `onStop`. */
  constructor(path: string, head: Uint8Array, onStop: (error: unknown) => void) {
    this.path = path;
    this.isPipe = statSync(path, { throwIfNoEntry: false })?.isFIFO() ?? false;
    this.onStop = onStop;
    this.add(head);
    try {
      this.write();
    } catch (error) {
      this.end();
      throw error;
    }
  }

  add(bytes: Uint8Array): void {
    if (this.isOver) return;
    this.waitingBytes += bytes.length;
    if (this.fresh.push(bytes) === 1) setImmediate(this.flush);
  }

  close(): void {
    const never = new Int32Array(new SharedArrayBuffer(4));
    for (let stillMs = 0; !this.isOver; Atomics.wait(never, 0, 0, RETRY_MS)) {
      const before = this.waitingBytes;
      this.flush();
      stillMs = this.waitingBytes === before ? stillMs + RETRY_MS : 0;
      if (this.waitingBytes === 0) this.end();
      else if (stillMs > LAST_PATIENCE_MS) this.stop(new Error("its pipe is not being read"));
    }
  }

  private readonly flush = (): void => {
    if (this.isOver) return;
    clearTimeout(this.retry);
    try {
      this.write();
      if (this.waitingBytes > MOST_WAITING_MIB * 2 ** 20)
        throw new Error(`its pipe's reader is ${MOST_WAITING_MIB} MiB behind`);
      if (this.waitingBytes > 0) this.retry = setTimeout(this.flush, RETRY_MS).unref();
    } catch (error) {
      this.stop(error);
    }
  };

  /** Writes as much as the system takes now. */
  private write(): void {
    const { batches, fresh } = this;
    if (fresh.length > 0) batches.push(concatBytes(fresh.splice(0)));
    try {
      this.descriptor ??= openSync(this.path, this.isPipe ? constants.O_WRONLY | constants.O_NONBLOCK : "w");
      for (let batch = batches[0]; batch !== undefined; batch = batches[0]) {
        const taken = writeSync(this.descriptor, this.isPipe ? batch.subarray(0, PIPE_PIECE) : batch);
        this.waitingBytes -= taken;
        if (taken < batch.length) batches[0] = batch.subarray(taken);
        else batches.shift();
      }
    } catch (error) {
      if (!(this.isPipe && isNotYet(error))) throw error;
    }
  }

  private stop(error: unknown): void {
    this.end();
    this.onStop(error);
  }

  private end(): void {
    this.isOver = true;
    clearTimeout(this.retry);
    this.batches.length = 0;
    this.waitingBytes = 0;
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }
}
