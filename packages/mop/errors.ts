import * as Data from "effect/Data";

/** A load, dump or loop test could not be done. The message gives the cause and any remedy. */
export class MopError extends Data.TaggedError("MopError")<{
  readonly reason:
    | "bad-options"
    /** A program's file is damaged, or the program does not fit the link or the target. */
    | "bad-image"
    /** The target asks for a program that was not given. */
    | "no-program"
    | "no-answer"
    /** The target said something that MOP does not allow, or refused the data. */
    | "target"
    /** A file could not be read or written. */
    | "file"
    /** The link could not be used, or was stopped. */
    | "link";
  readonly message: string;
}> {}

const FILE_FAULTS: Record<string, string> = {
  ENOENT: "no such file or folder",
  EACCES: "permission denied",
  EISDIR: "it is a folder",
  ENOSPC: "no space is left on the device",
  EDQUOT: "the disk quota is used up",
  EFBIG: "the file has reached its size limit",
  EROFS: "the file system is read-only",
  EPIPE: "the reader has gone",
};

export const fileError = (doing: string, error: unknown): MopError => {
  const { code = "", message } = error as Error & { code?: string };
  return new MopError({ reason: "file", message: `Cannot ${doing}: ${FILE_FAULTS[code] ?? message}` });
};
