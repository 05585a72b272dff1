import { bindFunctions, type Ffi, LIBRARY, LONGEST_WAIT_MS, type NativeFunction } from "./ffi.ts";

/** The part of the `Deno` global that is in use. */
export interface DenoFfi {
  dlopen(
    library: string,
    symbols: Record<string, { parameters: ReadonlyArray<string>; result: string; nonblocking: boolean }>,
  ): { symbols: Record<string, NativeFunction> };
  UnsafePointerView: { getArrayBuffer(pointer: unknown, length: number): ArrayBuffer };
}

export const loadDenoFfi = (deno: DenoFfi): Ffi => {
  const bind = (
    symbol: string,
    parameters: ReadonlyArray<string>,
    { result = "i32", nonblocking = false } = {},
  ): NativeFunction =>
    deno.dlopen(LIBRARY, { [symbol]: { parameters, result, nonblocking } }).symbols[symbol] as NativeFunction;
  const errnoLocation = bind("__errno_location", [], { result: "pointer" })();
  const aside = bindFunctions((symbol, parameters) => bind(symbol, parameters, { nonblocking: true }));
  const event = new Uint8Array(16);
  return {
    functions: bindFunctions(bind),
    errno: new Int32Array(deno.UnsafePointerView.getArrayBuffer(errnoLocation, 4)),
    callAside: async (name, ...parameters) => aside[name](...parameters),
    waiter: (epoll) => ({
      wait: async () => aside.epollWait(epoll, event, 1, LONGEST_WAIT_MS),
      close: async () => {},
    }),
  };
};
