const SYSTEM_ERRORS: Record<string, string> = {
  ENOENT: "no such file or folder",
  EACCES: "permission denied",
  EISDIR: "it is a folder",
  ENOSPC: "no space is left on the device",
  EDQUOT: "the disk quota is used up",
  EFBIG: "the file has reached its size limit",
  EROFS: "the file system is read-only",
  EIO: "the device or terminal has failed or gone",
  ECONNRESET: "the other end has gone",
  EPIPE: "the reader has gone",
};

/** An error of a file or a stream, in words that are the same on every runtime. */
export const describeError = (error: unknown): string => {
  if (!(error instanceof Error)) return String(error);
  return SYSTEM_ERRORS[String((error as { code?: unknown }).code)] ?? error.message;
};
