import { descriptorWriter } from "./descriptor.ts";
import { Log } from "./log.ts";

const ORDER_PATIENCE_MS = 100;
const LAST_PATIENCE_MS = 1000;

/**
 * The process's stderr.
 * @internal
 */
export const standardError: Log = new Log(descriptorWriter(2));

const writeData = descriptorWriter(1);
let lastWrite: Promise<unknown> = Promise.resolve();

/**
 * Writes to stdout, in the order of the calls. It settles once the system has taken every byte, or refused one.
 * @internal
 */
export const writeStandardOutput = (output: string | Uint8Array): Promise<void> => {
  const written = lastWrite.then(async () => {
    // Where both streams go to one place, what was said first stands first.
    if (typeof output === "string" && !standardError.isIdle) await standardError.drain(ORDER_PATIENCE_MS);
    await writeData(typeof output === "string" ? new TextEncoder().encode(output) : output);
  });
  lastWrite = written.catch(() => {});
  return written;
};

/**
 * Gives stderr its last chance before an exit. A reader that has stopped reading does not hold the exit up.
 * @internal
 */
export const drainStandardError = (): Promise<void> => standardError.drain(LAST_PATIENCE_MS);
