import { constants } from "node:fs";
import { access, type FileHandle, open, realpath, rename, stat, unlink } from "node:fs/promises";
import { dirname } from "node:path";

const codeOf = (error: unknown): string | undefined => (error as { code?: string }).code;

/** An earlier partial dump may be all that there is of a crash, so it is never written over. */
const createBeside = async (path: string, mode: number): Promise<{ name: string; handle: FileHandle }> => {
  for (let number = 1; ; number++) {
    const name = `${path}${number === 1 ? "" : `.${number}`}.partial`;
    try {
      return { name, handle: await open(name, "wx", mode) };
    } catch (error) {
      if (codeOf(error) !== "EEXIST") throw error;
    }
  }
};

/** Makes a rename last through a power cut, on the systems that can. */
const syncFolder = async (folder: string): Promise<void> => {
  const handle = await open(folder, "r").catch(() => undefined);
  await handle?.sync().catch(() => {});
  await handle?.close();
};

/** A file that gets its name only when it is whole. A device or a pipe has no name to get, and is written directly. */
export class DumpFile {
  written = 0;
  private readonly handle: FileHandle;
  private readonly path: string;
  private partial: string | undefined;

  private constructor(handle: FileHandle, path: string, partial?: string) {
    this.handle = handle;
    this.path = path;
    this.partial = partial;
  }

  static async open(path: string): Promise<DumpFile> {
    const old = await stat(path).catch((error: unknown) => {
      if (codeOf(error) !== "ENOENT" || path === "") throw error;
    });
    if (old && !old.isFile()) return new DumpFile(await open(path, "w"), path);
    if (old) await access(path, constants.W_OK);
    const real = old ? await realpath(path) : path;
    const { name, handle } = await createBeside(real, old ? old.mode & 0o777 : 0o666);
    return new DumpFile(handle, real, name);
  }

  async write(data: Uint8Array): Promise<void> {
    for (let at = 0; at < data.length; ) {
      const { bytesWritten } = await this.handle.write(data, at, data.length - at);
      at += bytesWritten;
      this.written += bytesWritten;
    }
  }

  async commit(): Promise<void> {
    if (this.partial === undefined) return;
    await this.handle.sync();
    await rename(this.partial, this.path);
    this.partial = undefined;
    await syncFolder(dirname(this.path));
  }

  /** Gives the name of the partial dump, if one is left. It never fails. */
  async close(): Promise<string | undefined> {
    await this.handle.close().catch(() => {});
    if (this.partial === undefined || this.written > 0) return this.partial;
    await unlink(this.partial).catch(() => {});
    return undefined;
  }
}
