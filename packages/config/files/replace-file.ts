import { randomUUID } from "node:crypto";
import * as fs from "node:fs";
import { dirname, join } from "node:path";

/** Readers of `path` see the old content or the new, even if the machine stops half-way. */
const writeWhole = (
  path: string,
  bytes: Uint8Array,
  mode: number | undefined,
  beforeRename = () => {},
): void => {
  const temporary = join(dirname(path), `.ddcmp-${randomUUID()}.tmp`);
  try {
    const descriptor = fs.openSync(temporary, "wx", mode);
    try {
      fs.writeFileSync(descriptor, bytes);
      fs.fsyncSync(descriptor);
    } finally {
      fs.closeSync(descriptor);
    }
    if (mode !== undefined) fs.chmodSync(temporary, mode);
    beforeRename();
    fs.renameSync(temporary, path);
  } finally {
    fs.rmSync(temporary, { force: true });
  }
};

/** Writes a file atomically. An old one is kept as `backup`, and the result says whether there was one. */
export const replaceFile = (path: string, backup: string, bytes: Uint8Array): boolean => {
  if (!fs.existsSync(path)) {
    writeWhole(path, bytes, undefined);
    return false;
  }
  const mode = fs.statSync(path).mode & 0o777;
  // The old file is copied, not renamed, so that a program that starts just now still finds one.
  writeWhole(fs.realpathSync(path), bytes, mode, () => writeWhole(backup, fs.readFileSync(path), mode));
  return true;
};
