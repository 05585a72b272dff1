import { fstatSync, fsync } from "node:fs";
import process from "node:process";
import { describeError, Failure, misuse } from "./failure.ts";
import { printable, writeResult } from "./terminal.ts";

const STDOUT = 1;

const syncOutput = (): Promise<void> =>
  new Promise((resolve, reject) =>
    fsync(STDOUT, (error) =>
      error ? reject(new Failure(`Cannot put the output on the disk: ${describeError(error)}`)) : resolve(),
    ),
  );

/** Makes the function that writes a peer's bytes to stdout: made harmless for a terminal, and with `sync` as far as the disk. */
export const messageWriter = ({
  sync,
}: {
  readonly sync: boolean;
}): ((bytes: Uint8Array) => Promise<void>) => {
  if (sync) {
    const output = fstatSync(STDOUT);
    if (!output.isFile() && !output.isBlockDevice())
      throw misuse("--sync needs stdout to be a file, as in `> FILE`");
    return (bytes) => writeResult(bytes).then(syncOutput);
  }
  if (!process.stdout.isTTY) return writeResult;
  const decoder = new TextDecoder();
  return (bytes) => writeResult(printable(decoder.decode(bytes, { stream: true })));
};
