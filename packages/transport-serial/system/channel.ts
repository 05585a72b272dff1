import { C } from "./abi.ts";
import { type DescriptorReadiness, type DescriptorWatch, errorName, type Libc } from "./libc.ts";

/** A tty holds no more input than this, and a packet is smaller. */
const READ_SIZE = 4096;
/** So that a flood on one descriptor leaves time for the rest of the process. */
const READS_PER_TURN = 16;

/** What a `Channel` calls. */
export interface ChannelUser {
  /** The bytes of one `read`, which the user may keep. */
  receive(bytes: Uint8Array): void;
  /** There is room again after a short write. */
  writable(): void;
  /** The device has gone. The user must stop the channel. */
  lost(cause: string): void;
}

/** The calls that a `Channel` makes. */
export type DescriptorCalls = Pick<Libc, "read" | "write" | "watch">;

/** Event-driven reads and writes on a non-blocking descriptor, which stays its opener's to close. */
export class Channel {
  private readonly libc: DescriptorCalls;
  private readonly fd: number;
  private readonly user: ChannelUser;
  private readonly input = new Uint8Array(READ_SIZE);
  private watch: DescriptorWatch | undefined;

  constructor(libc: DescriptorCalls, fd: number, user: ChannelUser) {
    this.libc = libc;
    this.fd = fd;
    this.user = user;
  }

  /** Starts reading. Returns minus `errno` if it cannot. */
  start(): number {
    const watch = this.libc.watch(this.fd, (ready) => this.handle(ready));
    if (typeof watch === "number") return watch;
    this.watch = watch;
    return 0;
  }

  stop(): Promise<void> | undefined {
    const { watch } = this;
    this.watch = undefined;
    return watch?.cancel();
  }

  /** Returns how many bytes were taken. If that is not all, `writable` or `lost` follows. */
  write(bytes: Uint8Array): number {
    if (this.watch === undefined) return 0;
    const result = this.libc.write(this.fd, bytes);
    // A full interface queue drops the packet, as a bad line might, and never signals room.
    if (result === bytes.length || result === -C.ENOBUFS) return bytes.length;
    if (result >= 0 || result === -C.EAGAIN) this.watch.wantWritable(true);
    else this.user.lost(errorName(result));
    return Math.max(0, result);
  }

  /** Delivers the input that is waiting. */
  readWaiting(): void {
    for (let turn = 0; turn < READS_PER_TURN && this.watch !== undefined; turn++) {
      const count = this.libc.read(this.fd, this.input);
      // Whether the device has gone is for the watch to say.
      if (count <= 0) return;
      this.user.receive(this.input.slice(0, count));
    }
  }

  private handle({ readable, writable, failed }: DescriptorReadiness): void {
    if (readable) this.readWaiting();
    if (this.watch === undefined) return;
    if (failed) this.user.lost("it hung up");
    else if (writable) {
      this.watch.wantWritable(false);
      this.user.writable();
    }
  }
}
