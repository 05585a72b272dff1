import { open } from "node:fs/promises";
import process from "node:process";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { CliError, describeError } from "./cli-error.ts";

const READ_SIZE = 1 << 20;
/** More than a sender has on the way, unless its messages are very long. */
const BUFFERS_KEPT = 4;

/** A file or stdin, opened. */
export interface Input {
  readonly name: string;
  /** Its length, if it is a plain file. */
  readonly size: number | undefined;
  /** The next bytes, or `undefined` at the end. */
  readonly read: Effect.Effect<Uint8Array | undefined, CliError>;
  /** Says that so many bytes from the start are done with. Later reads may then overwrite them, which halves their cost. */
  release(bytes: number): void;
}

const attempt = <Value>(name: string, action: () => Promise<Value>): Effect.Effect<Value, CliError> =>
  Effect.tryPromise({
    try: action,
    catch: (error) => new CliError({ message: `Cannot read ${name}: ${describeError(error)}` }),
  });

const standardInput = (): Input => {
  const name = "standard input";
  const chunks: AsyncIterator<Uint8Array> = process.stdin[Symbol.asyncIterator]();
  const read = Effect.map(
    attempt(name, () => chunks.next()),
    ({ done, value }) => (done ? undefined : new Uint8Array(value.buffer, value.byteOffset, value.length)),
  );
  return { name, size: undefined, read, release: () => {} };
};

export const openInput = (path: string | undefined): Effect.Effect<Input, CliError, Scope.Scope> =>
  Effect.gen(function* () {
    if (path === undefined || path === "-") return standardInput();
    const file = yield* attempt(path, () => open(path));
    // Closing waits for a pending read, which on a pipe may never end.
    yield* Effect.addFinalizer(() => Effect.sync(() => void file.close().catch(() => {})));
    const info = yield* attempt(path, () => file.stat());
    if (info.isDirectory()) return yield* new CliError({ message: `Cannot read ${path}: it is a folder` });
    const filled: Array<{ readonly buffer: Uint8Array; readonly end: number }> = [];
    let [position, released] = [0, 0];
    const freeBuffer = (): Uint8Array => {
      const [oldest] = filled;
      const isFree = oldest !== undefined && oldest.end <= released;
      if (isFree || filled.length === BUFFERS_KEPT) filled.shift();
      return isFree ? oldest.buffer : new Uint8Array(READ_SIZE);
    };
    const read = attempt(path, async () => {
      const buffer = freeBuffer();
      const { bytesRead } = await file.read(buffer, 0, READ_SIZE, null);
      position += bytesRead;
      filled.push({ buffer, end: position });
      return bytesRead === 0 ? undefined : buffer.subarray(0, bytesRead);
    });
    const release = (bytes: number): void => {
      released = bytes;
    };
    return { name: path, size: info.isFile() ? info.size : undefined, read, release };
  });
