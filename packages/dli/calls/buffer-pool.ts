import { Failure, invalidArgument } from "./constants.ts";

/** Keeps the account of `dlBufAlloc` and `dlBufFree`. The memory itself is the garbage collector's. */
export class BufferPool {
  used = 0;
  readonly maxBuffers: number;
  readonly maxBufSize: number;
  private readonly isFree = new WeakMap<Uint8Array, boolean>();

  constructor(maxBuffers: number, maxBufSize: number) {
    this.maxBuffers = maxBuffers;
    this.maxBufSize = maxBufSize;
  }

  allocate(size: number): Uint8Array | Failure {
    if (!Number.isInteger(size) || size < 0) return invalidArgument("A buffer's size", "0 or more", size);
    if (size > this.maxBufSize) {
      return new Failure(
        "DLI_BUFA_ERR_SIZE_EXCEEDED",
        `${size} bytes is more than maxBufSize, ${this.maxBufSize}`,
      );
    }
    if (this.used >= this.maxBuffers) {
      return new Failure(
        "DLI_BUFA_ERR_NO_BUFS",
        `All ${this.maxBuffers} of maxBuffers are in use; call dlBufFree`,
      );
    }
    const buffer = new Uint8Array(size);
    this.used++;
    this.isFree.set(buffer, false);
    return buffer;
  }

  free(buffer: Uint8Array): Uint8Array | Failure {
    const isFree = this.isFree.get(buffer);
    if (isFree !== false)
      return new Failure(isFree ? "DLI_BUFF_ERR_ALREADY_FREE" : "DLI_BUFF_ERR_NONE_ALLOC");
    this.used--;
    this.isFree.set(buffer, true);
    return buffer;
  }
}
