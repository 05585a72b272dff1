import { Worker } from "node:worker_threads";
import { type Ffi, FUNCTIONS, LIBRARY } from "./ffi.ts";

/** Most calls are one USB exchange. When all the workers have taken this long, another is started for the queue. */
const PATIENCE_MS = 100;

/** It is text, which no bundler can leave behind. Buffers go back with the result, since a call may fill them. */
const SOURCE = `
const { parentPort } = require("node:worker_threads");
const bound = {};
parentPort.on("message", ({ name, signature: [symbol, ...types], parameters }) => {
  const args = types.map((type) => (type === "buffer" ? "ptr" : type));
  bound[name] ??= require("bun:ffi").dlopen("${LIBRARY}", { [symbol]: { args, returns: "i32" } }).symbols[symbol];
  parentPort.postMessage({ result: bound[name](...parameters), parameters });
});
`;

type Parameters = ReadonlyArray<number | Uint8Array>;

interface Call {
  readonly message: { readonly name: string; readonly signature: unknown; readonly parameters: Parameters };
  readonly resolve: (result: number) => void;
}

/** Bun has no asynchronous FFI, so workers make the calls that can wait: one, and more while that one is held up. */
export class BunCallers {
  private readonly queue: Call[] = [];
  private idle: Worker | undefined;
  private workers = 0;
  private impatience: ReturnType<typeof setTimeout> | undefined;

  readonly call: Ffi["callAside"] = (name, ...parameters) =>
    new Promise((resolve) => {
      this.queue.push({ message: { name, signature: FUNCTIONS[name], parameters }, resolve });
      const worker = this.idle ?? (this.workers === 0 ? this.hire() : undefined);
      this.idle = undefined;
      if (worker !== undefined) this.serve(worker);
      else this.impatience ??= setTimeout(() => this.serve(this.hire()), PATIENCE_MS);
    });

  private hire(): Worker {
    this.workers++;
    return new Worker(SOURCE, { eval: true });
  }

  private serve(worker: Worker): void {
    const call = this.queue.shift();
    clearTimeout(this.impatience);
    this.impatience =
      this.queue.length > 0 ? setTimeout(() => this.serve(this.hire()), PATIENCE_MS) : undefined;
    if (call === undefined) {
      this.rest(worker);
      return;
    }
    worker.ref();
    worker.once("message", ({ result, parameters }: { result: number; parameters: Parameters }) => {
      call.message.parameters.forEach((given, index) => {
        if (typeof given !== "number") given.set(parameters[index] as Uint8Array);
      });
      call.resolve(result);
      this.serve(worker);
    });
    worker.postMessage(call.message);
  }

  private rest(worker: Worker): void {
    worker.unref();
    if (this.idle === undefined) this.idle = worker;
    else {
      this.workers--;
      void worker.terminate();
    }
  }
}
