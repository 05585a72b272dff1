import { constants as files, fstatSync, write, writeSync } from "node:fs";
import { constants } from "node:os";
import process from "node:process";
import { readOwnStatus } from "./own-status.ts";

export type Descriptor = 1 | 2;

/** Offers bytes to the system, and gives how many it took. While it waits, the rest of the program runs. */
type Offer = (bytes: Uint8Array) => number | Promise<number>;

/** A parent may have left the descriptor non-blocking, and then nothing tells when it has room. */
const RETRY_MS = 2;

interface DenoStream {
  write(bytes: Uint8Array): Promise<number>;
  isTerminal(): boolean;
}

const { Deno, Bun } = globalThis as { Deno?: Record<"stdout" | "stderr", DenoStream>; Bun?: unknown };

/** Deno names only some system errors, and gives the rest by number. */
const withCode = (error: NodeJS.ErrnoException): NodeJS.ErrnoException => {
  const number = Number(/\(os error (\d+)\)/.exec(error.message)?.[1]);
  const [code] = Object.entries(constants.errno).find(([, value]) => value === number) ?? [];
  return code === undefined ? error : Object.assign(error, { code });
};

const isFile = (descriptor: Descriptor): boolean => {
  try {
    return fstatSync(descriptor).isFile();
  } catch {
    return false;
  }
};

const byThread =
  (descriptor: Descriptor): Offer =>
  (bytes) =>
    new Promise((resolve, reject) =>
      write(descriptor, bytes, (error, taken) => (error ? reject(error) : resolve(taken))),
    );

const byStream = (stream: NodeJS.WriteStream): Offer => {
  // The caller hears of a failure. Without a listener it would also end the process.
  stream.on("error", () => {});
  // Node makes a terminal block, so Ctrl-S would stop every link.
  if (stream.isTTY && process.platform !== "win32")
    (stream as { _handle?: { setBlocking?(on: boolean): void } })._handle?.setBlocking?.(false);
  return (bytes) =>
    new Promise((resolve, reject) =>
      stream.write(bytes, (error) => (error ? reject(error) : resolve(bytes.length))),
    );
};

const isNonBlocking = (descriptor: Descriptor): boolean => {
  const flags = /^flags:\s*(\d+)/m.exec(readOwnStatus(`fdinfo/${descriptor}`))?.[1] ?? "0";
  return (Number.parseInt(flags, 8) & files.O_NONBLOCK) !== 0;
};

const bySocket = (descriptor: Descriptor): Offer => {
  const opened = import("node:net").then(({ Socket }) =>
    byStream(new Socket({ fd: descriptor, readable: false }) as NodeJS.WriteStream),
  );
  return async (bytes) => (await opened)(bytes);
};

/** When Deno finds a non-blocking descriptor full, it does not say how much went. To try again would double bytes. */
const byDeno =
  (stream: DenoStream): Offer =>
  (bytes) =>
    stream.write(bytes).catch((error: NodeJS.ErrnoException) => {
      if (withCode(error).code !== "EAGAIN") throw error;
      throw new Error("another program has made it non-blocking, which Deno cannot wait for; add `| cat`");
    });

/**
 * No one way works everywhere. Deno's `node:` writes block the program. Node's stream hides a short write to a file, and
 * Node cannot exit while a thread waits on a pipe. Bun's stream blocks on a terminal.
 */
const chooseOffer = (descriptor: Descriptor): Offer => {
  const name = descriptor === 1 ? "stdout" : "stderr";
  // Data waits for its file in any case, and this is the quickest way there.
  if (descriptor === 1 && isFile(descriptor)) return (bytes) => writeSync(descriptor, bytes);
  if (Deno) {
    const needsSocket = isNonBlocking(descriptor) && !isFile(descriptor) && !Deno[name].isTerminal();
    return needsSocket ? bySocket(descriptor) : byDeno(Deno[name]);
  }
  if (isFile(descriptor) || (Bun && process[name].isTTY)) return byThread(descriptor);
  return byStream(process[name]);
};

/** Makes a function that settles once the system has taken every byte, or refused one. Call it one at a time. */
export const descriptorWriter = (descriptor: Descriptor): ((bytes: Uint8Array) => Promise<void>) => {
  let offer: Offer | undefined;
  return async (bytes) => {
    offer ??= chooseOffer(descriptor);
    for (let at = 0; at < bytes.length; ) {
      try {
        at += await offer(bytes.subarray(at));
      } catch (thrown) {
        const error = withCode(thrown as NodeJS.ErrnoException);
        if (error.code !== "EAGAIN") throw error;
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      }
    }
  };
};
