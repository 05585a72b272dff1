import process from "node:process";
import { readOwnStatus } from "./own-status.ts";

const EXIT_CODES = { SIGHUP: 129, SIGINT: 130, SIGTERM: 143 } as const;

let takeHangUp: (() => void) | undefined;

/** Whether the process was started with SIGHUP ignored, as by `nohup`. Only Linux tells. */
const ignoresHangUp = (): boolean => /^SigIgn:.*[13579bdf]$/m.test(readOwnStatus("status"));

/**
 * Has SIGHUP call `listener` in place of ending the process, until the function that it gives is called.
 * @internal
 */
export const onHangUp = (listener: () => void): (() => void) => {
  takeHangUp = listener;
  return () => {
    takeHangUp = undefined;
  };
};

/**
 * Aborts at a first SIGHUP, SIGINT or SIGTERM, with the exit code as its reason. A later SIGINT or SIGTERM ends the
 * process at once. SIGHUP does not, since a closing terminal sends it twice.
 * @internal
 */
export const watchSignals = (): AbortSignal => {
  const stop = new AbortController();
  const isDetached = ignoresHangUp();
  for (const signal of ["SIGINT", "SIGTERM"] as const)
    process.on(signal, () =>
      stop.signal.aborted ? process.exit(EXIT_CODES[signal]) : stop.abort(EXIT_CODES[signal]),
    );
  process.on("SIGHUP", () => {
    if (takeHangUp !== undefined) takeHangUp();
    else if (!isDetached) stop.abort(EXIT_CODES.SIGHUP);
  });
  // Ctrl-Break, which is also how Windows asks a program of a console to end, since it has no SIGTERM.
  if (process.platform === "win32") process.on("SIGBREAK", () => stop.abort(EXIT_CODES.SIGTERM));
  // A write past the limit on a file's size then fails with a reason, and does not kill the process.
  if (process.platform !== "win32") process.on("SIGXFSZ", () => {});
  return stop.signal;
};
