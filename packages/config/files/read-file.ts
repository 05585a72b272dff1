import { closeSync, existsSync, openSync, readdirSync, readSync } from "node:fs";
import { basename, dirname, isAbsolute, join } from "node:path";
import { concatBytes } from "@ddcmp/codec";
import * as Effect from "effect/Effect";
import * as Either from "effect/Either";
import { MOST_BYTES, TOO_LARGE } from "../grammar/decode-text.ts";
import { type ConfigFileError, refuse } from "../grammar/diagnostics.ts";

const CHUNK_BYTES = 64 * 1024;

const REASONS: Record<string, string> = {
  ENOENT: "there is no such file",
  ENOTDIR: "there is no such file",
  EACCES: "permission denied",
  EISDIR: "it is a folder",
};

/** Reads in chunks, since a pipe or a device does not tell its size. */
export const readBytes = (path: string): Either.Either<Uint8Array, ConfigFileError> => {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, "r");
    const chunks: Uint8Array[] = [];
    const buffer = new Uint8Array(CHUNK_BYTES);
    for (let total = 0; total <= MOST_BYTES; ) {
      const count = readSync(descriptor, buffer, 0, CHUNK_BYTES, null);
      if (count === 0) return Either.right(concatBytes(chunks));
      chunks.push(buffer.slice(0, count));
      total += count;
    }
    return refuse(path, TOO_LARGE);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    return refuse(path, `cannot be read: ${REASONS[code ?? ""] ?? message}`);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
};

/** The bytes of a configuration file, for `parseConfig`. A file past 4 MiB is refused. @internal */
export const readConfigFile = (path: string): Effect.Effect<Uint8Array, ConfigFileError> =>
  Effect.suspend(() => readBytes(path));

/**
 * A path written in the file `from`, which counts from that file's folder. `\` parts folders too.
 * @internal
 */
export const resolveConfigPath = (from: string, path: string): string => {
  const portable = path.replaceAll("\\", "/");
  return isAbsolute(portable) ? portable : join(dirname(from), portable);
};

/** The file, or else the only one whose name differs in case alone, as after a move from VMS or Windows. */
export const findFile = (path: string): string | undefined => {
  try {
    if (existsSync(path)) return path;
    const wanted = basename(path).toLowerCase();
    const [match, rival] = readdirSync(dirname(path)).filter((name) => name.toLowerCase() === wanted);
    return match === undefined || rival !== undefined ? undefined : join(dirname(path), match);
  } catch {
    return undefined;
  }
};
