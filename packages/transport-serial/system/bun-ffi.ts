import { Worker } from "node:worker_threads";
import { BunCallers } from "./bun-callers.ts";
import {
  bindFunctions,
  type Ffi,
  LIBRARY,
  LONGEST_WAIT_MS,
  type NativeFunction,
  type Waiter,
} from "./ffi.ts";

interface BunFfi {
  dlopen(
    library: string,
    symbols: Record<string, { args: ReadonlyArray<string>; returns: string }>,
  ): { symbols: Record<string, NativeFunction> };
  toArrayBuffer(pointer: number, offset: number, length: number): ArrayBuffer;
}

/** Bun has no asynchronous FFI, so a worker does the waiting. It is text, which no bundler can leave behind. */
const WAITER_SOURCE = `
const { parentPort, workerData: epoll } = require("node:worker_threads");
const { symbols } = require("bun:ffi").dlopen("${LIBRARY}", {
  epoll_wait: { args: ["i32", "ptr", "i32", "i32"], returns: "i32" },
});
const event = new Uint8Array(16);
parentPort.on("message", () => parentPort.postMessage(symbols.epoll_wait(epoll, event, 1, ${LONGEST_WAIT_MS})));
`;

const waiter = (epoll: number): Waiter => {
  const worker = new Worker(WAITER_SOURCE, { eval: true, workerData: epoll });
  let resume: (value: unknown) => void = () => {};
  worker.on("message", (count) => resume(count));
  return {
    wait: () =>
      new Promise((resolve) => {
        resume = resolve;
        worker.postMessage(0);
      }),
    close: () => worker.terminate(),
  };
};

export const loadBunFfi = async (): Promise<Ffi> => {
  // Not a literal, so that other runtimes' tools do not try to resolve it.
  const specifier = ["bun", "ffi"].join(":");
  const { dlopen, toArrayBuffer }: BunFfi = await import(specifier);
  const bind = (symbol: string, parameters: ReadonlyArray<string>, returns = "i32"): NativeFunction => {
    const args = parameters.map((type) => (type === "buffer" ? "ptr" : type));
    return dlopen(LIBRARY, { [symbol]: { args, returns } }).symbols[symbol] as NativeFunction;
  };
  const errno = new Int32Array(toArrayBuffer(bind("__errno_location", [], "ptr")(), 0, 4));
  return { functions: bindFunctions(bind), errno, waiter, callAside: new BunCallers().call };
};
