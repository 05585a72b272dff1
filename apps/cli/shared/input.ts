import { open } from "node:fs/promises";
import process from "node:process";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { CliError, describeError } from "./cli-error.ts";

const READ_SIZE = 1 << 20;

/** A file or stdin, opened. */
export interface Input {
  readonly name: string;
  /** Its length, if it is a plain file. */
  readonly size: number | undefined;
  /** The next bytes, or `undefined` at the end. */
  readonly read: Effect.Effect<Uint8Array | undefined, CliError>;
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
  return { name, size: undefined, read };
};

export const openInput = (path: string | undefined): Effect.Effect<Input, CliError, Scope.Scope> =>
  Effect.gen(function* () {
    if (path === undefined || path === "-") return standardInput();
    const file = yield* attempt(path, () => open(path));
    // Closing waits for a pending read, which on a pipe may never end.
    yield* Effect.addFinalizer(() => Effect.sync(() => void file.close().catch(() => {})));
    const info = yield* attempt(path, () => file.stat());
    if (info.isDirectory()) return yield* new CliError({ message: `Cannot read ${path}: it is a folder` });
    const read = Effect.map(
      attempt(path, () => file.read(new Uint8Array(READ_SIZE), 0, READ_SIZE, null)),
      ({ buffer, bytesRead }) => (bytesRead === 0 ? undefined : buffer.subarray(0, bytesRead)),
    );
    return { name: path, size: info.isFile() ? info.size : undefined, read };
  });
