import { getSystemErrorName } from "node:util";
import * as Context from "effect/Context";

/** What a descriptor is ready for. `failed` is a hang-up or an error. */
export interface DescriptorReadiness {
  readonly readable: boolean;
  readonly writable: boolean;
  readonly failed: boolean;
}

/** A descriptor that is being watched. */
export interface DescriptorWatch {
  /** Whether to report room for writing too. It starts off. */
  wantWritable(wanted: boolean): void;
  /** No report comes after this call. It gives a promise if freeing what the watch held takes time. */
  cancel(): Promise<void> | undefined;
}

/** The system calls behind `serial:` and `framer:` lines, with Linux's numbers. A failure returns minus `errno`. */
export interface Libc {
  open(path: string, flags: number): number;
  socket(family: number, type: number, protocol: number): number;
  bind(fd: number, address: Uint8Array): number;
  flock(fd: number, operation: number): number;
  ioctl(fd: number, request: number, argument: Uint8Array | number): number;
  read(fd: number, into: Uint8Array): number;
  write(fd: number, bytes: Uint8Array): number;
  close(fd: number): number;
  /** Calls `report` from the event loop for as long as the descriptor is ready. */
  watch(fd: number, report: (ready: DescriptorReadiness) => void): DescriptorWatch | number;
}

/** The tag of the `Libc` service. Provide one to stand in for hardware; without it, lines load the system's own. */
export const Libc: Context.Tag<Libc, Libc> = Context.GenericTag<Libc>("@ddcmp/transport-serial/Libc");

/** The name of a failed call's result, such as `EIO`. */
export const errorName = (result: number): string =>
  (result < 0 ? getSystemErrorName(result) : undefined) ?? `error ${-result}`;
