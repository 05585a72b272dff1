import { resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { type Codes, defaultCodes } from "@ddcmp/codec";
import * as Effect from "effect/Effect";
import * as Either from "effect/Either";
import { decodeText } from "../grammar/decode-text.ts";
import {
  type ConfigDiagnostic,
  type ConfigFileError,
  configFileError,
  type ParsedConfig,
  quote,
  refuse,
} from "../grammar/diagnostics.ts";
import { didYouMean } from "../grammar/suggest.ts";
import { isOurBinary } from "../settings/binary.ts";
import { type DliConfig, type DliSessionConfig, isRemote } from "../settings/dli-config.ts";
import { parseDliConfig, parseTsiConfig } from "../settings/parse.ts";
import type { TsiConfig, TsiConnectionConfig } from "../settings/tsi-config.ts";
import { readCodeFiles } from "./load-codes.ts";
import { findFile, readBytes, resolveConfigPath } from "./read-file.ts";

/** A session, and the way to its board. */
export interface LoadedDliSession extends DliSessionConfig {
  /** Undefined for the embedded board. Its paths are absolute, and `maxBufSize` falls back on the TSI `main`. */
  readonly connection: TsiConnectionConfig | undefined;
}

/** All that `dlInit` needs. */
export interface LoadedDliConfig extends DliConfig {
  /** The DLI file that was read. */
  readonly file: string;
  readonly sessions: ReadonlyArray<LoadedDliSession>;
  /** The TSI file's settings, if a session uses them. */
  readonly tsi: TsiConfig | undefined;
  /** The whole table: the defaults, overlaid by `siteCodes`. */
  readonly codes: Codes;
  readonly warnings: ReadonlyArray<ConfigDiagnostic>;
}

/** What loading a DLI file can be told. */
export interface DliLoadOptions {
  /** Paths of C include files, besides those that the configuration names. */
  readonly codes?: ReadonlyArray<string> | undefined;
}

type Outcome<Value> = Either.Either<Value, ConfigFileError>;

const textOf = (binary: string): string | undefined =>
  /\.bin$/i.test(binary) ? findFile(binary.slice(0, -".bin".length)) : undefined;

/**
 * Reads `NAME.bin`, or `NAME` if that is absent or is Simpact's. `essence` is the part that must agree when both are
 * there.
 */
const readEitherForm = <Config>(
  path: string,
  parse: (bytes: Uint8Array, file: string) => Outcome<ParsedConfig<Config>>,
  essence: (config: Config) => unknown,
): Outcome<ParsedConfig<Config> & { readonly file: string }> =>
  Either.gen(function* () {
    const file = findFile(path) ?? textOf(path) ?? path;
    const bytes = yield* readBytes(file);
    const source = !isOurBinary(bytes) && Either.isLeft(decodeText(bytes, file)) ? textOf(file) : undefined;
    if (source !== undefined) {
      const passedOver = {
        file,
        message: `is not a binary made by ddcmp, so its text, ${source}, is read in its place`,
      };
      const { config, warnings } = yield* Either.flatMap(readBytes(source), (text) => parse(text, source));
      return { file: source, config, warnings: [passedOver, ...warnings] };
    }
    const { config, warnings } = yield* parse(bytes, file);
    const text = isOurBinary(bytes) ? textOf(file) : undefined;
    if (text === undefined) return { file, config, warnings };
    const current = Either.flatMap(readBytes(text), (source) => parse(source, text));
    const agrees =
      Either.isRight(current) && isDeepStrictEqual(essence(current.right.config), essence(config));
    const stale = { file, message: `is used, but ${text} now differs from it; compile that again` };
    return { file, config, warnings: agrees ? warnings : [...warnings, stale] };
  });

const withCodes = (
  { config, warnings }: ParsedConfig<DliConfig>,
  file: string,
  options: DliLoadOptions,
): Outcome<ParsedConfig<DliConfig>> => {
  const named = config.main.codes.map((path) => resolveConfigPath(file, path));
  const paths = [...named.map((path) => findFile(path) ?? path), ...(options.codes ?? [])];
  return Either.mapBoth(readCodeFiles(paths, { file, siteCodes: config.siteCodes }), {
    onLeft: (error) => configFileError(error.problems, [...warnings, ...error.warnings]),
    onRight: (loaded) => ({
      config: { ...config, main: { ...config.main, codes: [] }, siteCodes: loaded.siteCodes },
      warnings: [...warnings, ...loaded.warnings],
    }),
  });
};

/** Reads one DLI file, text or binary, and takes in the codes of its include files. `dlicfg` stores this. */
export const readDliConfig = (
  path: string,
  options: DliLoadOptions = {},
): Effect.Effect<ParsedConfig<DliConfig>, ConfigFileError> =>
  Effect.suspend(() =>
    readBytes(path).pipe(
      Either.flatMap((bytes) => parseDliConfig(bytes, path)),
      Either.flatMap((parsed) => withCodes(parsed, path, options)),
    ),
  );

const readTsiOf = (file: string, tsiCfgName: string | undefined) => {
  if (tsiCfgName === undefined) {
    return refuse(
      file,
      'a session has a transport, so main needs tsiCfgName: the TSI file, or "." for the embedded board',
    );
  }
  const path = resolveConfigPath(file, tsiCfgName);
  return (findFile(path) ?? textOf(path)) === undefined
    ? refuse(file, `tsiCfgName names ${path}, but there is no such file`)
    : readEitherForm(path, parseTsiConfig, (config) => config);
};

const usableConnections = (tsi: TsiConfig, file: string): Map<string, TsiConnectionConfig> => {
  const locate = (path: string | undefined) => path && resolve(resolveConfigPath(file, path));
  return new Map(
    tsi.connections.map((connection) => [
      connection.name.toLowerCase(),
      {
        ...connection,
        maxBufSize: connection.maxBufSize ?? tsi.main.maxBufSize,
        tlsCa: locate(connection.tlsCa),
        tlsCert: locate(connection.tlsCert),
        tlsKey: locate(connection.tlsKey),
      },
    ]),
  );
};

/** The include files are not needed beside a binary, so its codes are not compared with its text's. */
const withoutCodes = ({ main, sessions }: DliConfig): unknown => [{ ...main, codes: [] }, sessions];

const load = (path: string, options: DliLoadOptions): Outcome<LoadedDliConfig> =>
  Either.gen(function* () {
    const { file, ...parsed } = yield* readEitherForm(path, parseDliConfig, withoutCodes);
    const { config, warnings } = yield* withCodes(parsed, file, options);
    const needsTsi = config.sessions.some((session) => isRemote(config.main, session));
    const tsi = needsTsi ? yield* readTsiOf(file, config.main.tsiCfgName) : undefined;
    const connections = tsi && usableConnections(tsi.config, tsi.file);
    const sessions = config.sessions.map((session) => ({
      ...session,
      connection: connections?.get(session.transport ?? ""),
    }));
    const lost = sessions.find(
      (session) => isRemote(config.main, session) && session.connection === undefined,
    );
    if (lost?.transport !== undefined && tsi !== undefined) {
      const hint = didYouMean(
        lost.transport,
        tsi.config.connections.map(({ name }) => name),
      );
      const missing = `${tsi.file} has no connection of that name${hint}`;
      return yield* refuse(
        file,
        `session ${quote(lost.name)} has transport ${quote(lost.transport)}, but ${missing}`,
      );
    }
    return {
      ...config,
      file,
      sessions,
      tsi: tsi?.config,
      codes: { ...defaultCodes, ...config.siteCodes },
      warnings: [...warnings, ...(tsi?.warnings ?? [])],
    };
  });

/**
 * Reads a DLI file, text or binary, with the TSI file and the include files that it names. Where `NAME.bin` is
 * absent, the text `NAME` is read. It never waits, so `Effect.runSync` can run it.
 */
export const loadDliConfig = (
  path: string,
  options: DliLoadOptions = {},
): Effect.Effect<LoadedDliConfig, ConfigFileError> => Effect.suspend(() => load(path, options));
