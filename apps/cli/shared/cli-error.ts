import * as Data from "effect/Data";

/** A failure to tell the user in one plain message. Any other error with a `message` is shown in the same way. */
export class CliError extends Data.TaggedError("CliError")<{
  readonly message: string;
  readonly exitCode?: number;
}> {}

const SYSTEM_ERRORS: Record<string, string> = {
  ENOENT: "no such file or folder",
  EACCES: "permission denied",
  EISDIR: "it is a folder",
  ENOSPC: "no space is left on the device",
  EPIPE: "the reader has gone",
};

export const describeError = (error: unknown): string => {
  if (!(error instanceof Error)) return String(error);
  return SYSTEM_ERRORS[String((error as NodeJS.ErrnoException).code)] ?? error.message;
};
