import {
  type ConfigDiagnostic,
  type ConfigDocument,
  ConfigFileError,
  ConfigParameter,
  type ConfigPlace,
  type ConfigSection,
  type ConfigTable,
  type ConfigValues,
  formatConfigDiagnostic,
  type ParsedConfig,
  parseConfig,
  readConfigFile,
  resolveConfigPath,
} from "@ddcmp/config";
import * as Effect from "effect/Effect";
import * as Either from "effect/Either";
import {
  LINK_PARAMETERS,
  linkNumber,
  MOST_BOARD,
  MOST_LINK,
  overlay,
  PATHS,
  SERVER_PARAMETERS,
  type ServerLink,
  type ServerSettings,
} from "./settings.ts";

const { text, integer, withDefault } = ConfigParameter;

/** The first three names are those of a session in a DLI file. */
const SECTION = {
  boardNo: withDefault(integer(0, MOST_BOARD), 0),
  portNo: integer(0, MOST_LINK),
  line: text,
  ...LINK_PARAMETERS,
};

/** An unknown name is an error here, since a misspelt `tlsCa` would let anyone in. */
const readStrictly = <Table extends ConfigTable>(
  document: ConfigDocument,
  section: ConfigSection,
  table: Table,
): ConfigValues<Table> & { readonly places: Record<string, ConfigPlace> } => {
  const names = Object.keys(table);
  const places: Record<string, ConfigPlace> = {};
  const settings = section.settings.filter((setting) => {
    const name = names.find((known) => known.toLowerCase() === setting.name.toLowerCase());
    const where = section === document.main ? "main" : "a link's section";
    if (name !== undefined) places[name] ??= setting.valueAt;
    else
      document.fail(
        setting,
        `unknown parameter "${setting.name.slice(0, 60)}"; ${where} takes ${names.join(", ")}`,
      );
    return name !== undefined;
  });
  const values: Record<string, unknown> = document.read({ ...section, settings }, table);
  const resolve = (path: string): string => resolveConfigPath(document.file, path);
  for (const name of PATHS) {
    const given = values[name];
    if (given !== undefined)
      values[name] = Array.isArray(given) ? given.map(resolve) : resolve(given as string);
  }
  return { ...(values as ConfigValues<Table>), places };
};

const readLinks = (document: ConfigDocument): ServerLink[] => {
  const taken = new Map<string, ConfigSection>();
  return document.sections.flatMap((section) => {
    const { boardNo: board, portNo: link, line, ...rest } = readStrictly(document, section, SECTION);
    for (const name of ["portNo", "line"]) {
      if (rest.places[name] === undefined) document.fail(section, `this link's section needs ${name}`);
    }
    if (link === undefined || line === undefined) return [];
    const number = linkNumber({ board, link });
    const first = taken.get(number);
    if (first === undefined) taken.set(number, section);
    else document.fail(section, `link ${number} already has a section, on line ${first.line}`);
    return [{ name: section.name, board, link, line, ...rest }];
  });
};

/** A complaint quotes what it found, and is logged. A community is a password, and a broker's address may hold one. */
const hideSecrets = (problem: ConfigDiagnostic): ConfigDiagnostic => {
  const secret = /^snmpCommunity |"snmpCommunity"/i.test(problem.message)
    ? /(?<=(?:already|not) )".*"/
    : /"mqtts?:\/\/.*"/i;
  return { ...problem, message: problem.message.replace(secret, '"..."') };
};

const withoutSecrets = (error: ConfigFileError): ConfigFileError => {
  const problems = error.problems.map(hideSecrets);
  return new ConfigFileError({
    message: problems.map(formatConfigDiagnostic).join("\n"),
    problems,
    warnings: error.warnings,
  });
};

/** Reads the text of a server's file: a `main` section, and one section for each link. Paths count from the folder of `file`. */
export const parseServerFile = (
  input: string | Uint8Array,
  file: string,
): Either.Either<ParsedConfig<ServerSettings>, ConfigFileError> =>
  parseConfig(input, file, (document) => ({
    ...readStrictly(document, document.main, SERVER_PARAMETERS),
    links: readLinks(document),
  })).pipe(Either.mapLeft(withoutSecrets));

/** Reads a server's file, and lays `overrides` over it as `ddcmp serve` does its flags. */
export const readServerFile = (
  file: string,
  overrides: ServerSettings = {},
): Effect.Effect<ParsedConfig<ServerSettings>, ConfigFileError> =>
  Effect.map(
    Effect.flatMap(readConfigFile(file), (bytes) => parseServerFile(bytes, file)),
    ({ config, warnings }) => ({ config: overlay(config, overrides), warnings }),
  );
