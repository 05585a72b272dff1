/** Ends a command with one plain message. A command that uses Effect fails with `CliError` instead. */
export class Failure extends Error {
  readonly exitCode: number;

  constructor(message: string, options: { readonly exitCode?: number; readonly cause?: unknown } = {}) {
    super(message, options);
    this.exitCode = options.exitCode ?? 1;
  }
}

/** A command line that makes no sense. */
export const misuse = (message: string): Failure => new Failure(message, { exitCode: 2 });

const SYSTEM_ERRORS: Record<string, string> = {
  ENOENT: "no such file or folder",
  EACCES: "permission denied",
  EISDIR: "it is a folder",
  ENOSPC: "no space is left on the device",
  EDQUOT: "the disk quota is used up",
  EFBIG: "the file has reached its size limit",
  EIO: "the device or terminal has failed or gone",
  ECONNRESET: "the other end has gone",
  EPIPE: "the reader has gone",
};

export const describeError = (error: unknown): string => {
  if (!(error instanceof Error)) return String(error);
  return SYSTEM_ERRORS[String((error as NodeJS.ErrnoException).code)] ?? error.message;
};
