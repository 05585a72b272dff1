import { getSystemErrorName } from "node:util";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";

/** What a descriptor is ready for. `failed` is a hang-up or an error. @internal */
export interface DescriptorReadiness {
  readonly readable: boolean;
  readonly writable: boolean;
  readonly failed: boolean;
}

/** A descriptor that is being watched. @internal */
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
  /** The calls that can wait for hardware, made off the event loop. Without it, the plain ones are used. */
  readonly aside?: {
    open(path: string, flags: number): Effect.Effect<number>;
    ioctl(fd: number, request: number, argument: Uint8Array | number): Effect.Effect<number>;
    close(fd: number): Effect.Effect<number>;
  };
}

export type AsideCalls = NonNullable<Libc["aside"]>;

export const asideCallsOf = (libc: Libc): AsideCalls =>
  libc.aside ?? {
    open: (path, flags) => Effect.sync(() => libc.open(path, flags)),
    ioctl: (fd, request, argument) => Effect.sync(() => libc.ioctl(fd, request, argument)),
    close: (fd) => Effect.sync(() => libc.close(fd)),
  };

/** The tag of the `Libc` service. Provide one to stand in for hardware; without it, lines load the system's own. */
export const Libc: Context.Tag<Libc, Libc> = Context.GenericTag<Libc>("@ddcmp/transport-serial/Libc");

/** The name of a failed call's result, such as `EIO`. */
export const errorName = (result: number): string =>
  (result < 0 ? getSystemErrorName(result) : undefined) ?? `error ${-result}`;
