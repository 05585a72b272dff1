import { basename, resolve } from "node:path";
import * as Effect from "effect/Effect";
import * as Either from "effect/Either";
import type { CSource, Include } from "../codes/c-preprocessor.ts";
import { decodeIncludeFile, type KnownCodes, type LoadedCodes, readCodes } from "../codes/parse-codes.ts";
import type { ConfigFileError } from "../grammar/diagnostics.ts";
import { findFile, readBytes, resolveConfigPath } from "./read-file.ts";

/** The most differing `#include` lines that are looked up. */
const MOST_INCLUDES = 1000;

const readSource = (file: string): Either.Either<CSource, ConfigFileError> =>
  Either.flatMap(readBytes(file), (content) => decodeIncludeFile({ file, content }));

export const readCodeFiles = (
  paths: ReadonlyArray<string>,
  known?: KnownCodes,
): Either.Either<LoadedCodes, ConfigFileError> =>
  Either.flatMap(Either.all(paths.map(readSource)), (sources) => {
    const seen = new Set<string>();
    const isNew = (path: string): boolean => !seen.has(resolve(path)) && Boolean(seen.add(resolve(path)));
    let lookups = 0;
    // Only a neighbour is followed. The rest are the system's, and a code that needs one says what it lacks.
    const include: Include = (name, from) => {
      if (++lookups > MOST_INCLUDES) return undefined;
      const wanted = basename(name.replaceAll("\\", "/"));
      const given = paths.find((path) => basename(path).toLowerCase() === wanted.toLowerCase());
      const path = given ?? findFile(resolveConfigPath(from, wanted));
      return path !== undefined && isNew(path) ? Either.getOrUndefined(readSource(path)) : undefined;
    };
    function* inTurn(): Iterable<CSource> {
      for (const source of sources) if (isNew(source.file)) yield source;
    }
    return readCodes(inTurn(), include, known);
  });

/** Takes the codes from a site's C include files, and from those beside them that they include. */
export const loadCodes = (paths: ReadonlyArray<string>): Effect.Effect<LoadedCodes, ConfigFileError> =>
  Effect.suspend(() => readCodeFiles(paths));
