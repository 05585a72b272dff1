/** The C library. musl answers to this name too. */
export const LIBRARY = "libc.so.6";

/**
 * The functions in use, as [symbol, ...parameters]. Each result is read as an `int`, which any of our sizes fits.
 * `open` and `ioctl` are variadic, but Linux on x64 and arm64 passes such integers and pointers as it does fixed ones.
 */
export const FUNCTIONS = {
  open: ["open", "buffer", "i32"],
  socket: ["socket", "i32", "i32", "i32"],
  bind: ["bind", "i32", "buffer", "u32"],
  flock: ["flock", "i32", "i32"],
  ioctlBuffer: ["ioctl", "i32", "usize", "buffer"],
  ioctlValue: ["ioctl", "i32", "usize", "usize"],
  read: ["read", "i32", "buffer", "usize"],
  write: ["write", "i32", "buffer", "usize"],
  close: ["close", "i32"],
  eventfd: ["eventfd", "u32", "i32"],
  epollCreate: ["epoll_create1", "i32"],
  epollControl: ["epoll_ctl", "i32", "i32", "i32", "buffer"],
  epollWait: ["epoll_wait", "i32", "buffer", "i32", "i32"],
} as const;

export type FunctionName = keyof typeof FUNCTIONS;
export type NativeFunction = (...parameters: Array<number | Uint8Array>) => number;

/** Waits for an epoll descriptor on another thread. */
export interface Waiter {
  /** Resolves once the descriptor has events, or sooner. */
  wait(): Promise<unknown>;
  /** Ends the thread. No wait may be pending. */
  close(): Promise<unknown>;
}

/** What differs between Bun and Deno. */
export interface Ffi {
  readonly functions: Readonly<Record<FunctionName, NativeFunction>>;
  /** This thread's `errno` itself, so that reading it runs nothing that could change it. */
  readonly errno: Int32Array;
  waiter(epoll: number): Waiter;
  /** Makes a call on another thread, whose `errno` cannot be had. */
  callAside(name: FunctionName, ...parameters: Array<number | Uint8Array>): Promise<number>;
}

/** A thread inside a call cannot be stopped, so this bounds how long it can hold up a runtime that is exiting. */
export const LONGEST_WAIT_MS = 1000;

/** Binds every function. Each has its own `dlopen`, since one table cannot give a symbol two signatures. */
export const bindFunctions = (
  bind: (symbol: string, parameters: ReadonlyArray<string>) => NativeFunction,
): Ffi["functions"] =>
  Object.fromEntries(
    Object.entries(FUNCTIONS).map(([name, [symbol, ...parameters]]) => [name, bind(symbol, parameters)]),
  ) as Ffi["functions"];
