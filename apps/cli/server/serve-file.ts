import {
  type ConfigDocument,
  type ConfigFileError,
  ConfigParameter,
  type ConfigSection,
  type ConfigTable,
  type ConfigValues,
  type ParsedConfig,
  parseConfig,
  resolveConfigPath,
} from "@ddcmp/config";
import type * as Either from "effect/Either";
import {
  linkName,
  MOST_BOARD,
  MOST_LINK,
  SETTINGS,
  type ServedLink,
  type ServeSettings,
} from "./settings.ts";

const { text, integer, withDefault } = ConfigParameter;

/** The names are those of a session in a DLI file. */
const LINK = { boardNo: withDefault(integer(0, MOST_BOARD), 0), portNo: integer(0, MOST_LINK), line: text };

/** An unknown name is an error here, since a misspelt `tlsCa` would let anyone in. */
const readStrictly = <Table extends ConfigTable>(
  document: ConfigDocument,
  section: ConfigSection,
  table: Table,
): ConfigValues<Table> => {
  const names = Object.keys(table);
  const settings = section.settings.filter((setting) => {
    if (names.some((name) => name.toLowerCase() === setting.name.toLowerCase())) return true;
    const where = section === document.main ? "main" : "a link's section";
    document.fail(
      setting,
      `unknown parameter "${setting.name.slice(0, 60)}"; ${where} takes ${names.join(", ")}`,
    );
    return false;
  });
  return document.read({ ...section, settings }, table);
};

const readLinks = (document: ConfigDocument): ServedLink[] => {
  const taken = new Map<string, ConfigSection>();
  return document.sections.flatMap((section) => {
    const { boardNo: board, portNo: link, line } = readStrictly(document, section, LINK);
    for (const name of ["portNo", "line"]) {
      if (document.placeOf(section, name) === section)
        document.fail(section, `this link's section needs ${name}`);
    }
    if (link === undefined || line === undefined) return [];
    const name = linkName({ board, link });
    const first = taken.get(name);
    if (first === undefined) taken.set(name, section);
    else document.fail(section, `link ${name} already has a section, on line ${first.line}`);
    return [{ board, link, line }];
  });
};

/** Reads the file of `serve`: a `main` section, and one section for each link. Paths count from the file's folder. */
export const parseServeFile = (
  input: string | Uint8Array,
  file: string,
): Either.Either<ParsedConfig<ServeSettings>, ConfigFileError> =>
  parseConfig(input, file, (document) => {
    const main = readStrictly(document, document.main, SETTINGS);
    const path = (given: string | undefined): string | undefined => given && resolveConfigPath(file, given);
    return {
      ...main,
      tlsCert: path(main.tlsCert),
      tlsKey: path(main.tlsKey),
      tlsCa: path(main.tlsCa),
      codes: main.codes.map((given) => resolveConfigPath(file, given)),
      links: readLinks(document),
    };
  });
