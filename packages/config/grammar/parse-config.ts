import { isDeepStrictEqual } from "node:util";
import * as Either from "effect/Either";
import { decodeText } from "./decode-text.ts";
import {
  type ConfigFileError,
  type ConfigPlace,
  Diagnostics,
  type ParsedConfig,
  quote,
  refuse,
} from "./diagnostics.ts";
import type { ConfigTable, ConfigValues } from "./parameters.ts";
import { type ConfigSection, type ConfigSetting, parseSections } from "./sections.ts";
import { didYouMean } from "./suggest.ts";

/**
 * A file whose grammar is sound, ready to be given a meaning. No two sections have the same name.
 * @internal
 */
export interface ConfigDocument {
  readonly file: string;
  /** The section `main`, which is empty if the file has none. */
  readonly main: ConfigSection;
  /** The other sections, in the file's order. */
  readonly sections: ReadonlyArray<ConfigSection>;
  /** Reads a section by a table. A bad value is a problem, and an unknown name a warning. */
  read<Table extends ConfigTable>(section: ConfigSection, table: Table): ConfigValues<Table>;
  /** Where a parameter is set, or else where its section starts. */
  placeOf(section: ConfigSection, parameter: string): ConfigPlace;
  /** Notes a problem. Reading goes on, and the result is an error that lists them all. */
  fail(place: ConfigPlace, message: string): void;
  warn(place: ConfigPlace, message: string): void;
}

export const sameName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

const readSection = (section: ConfigSection, table: ConfigTable, diagnostics: Diagnostics): unknown => {
  const entries = Object.entries(table);
  const byName = new Map(entries.map((entry) => [entry[0].toLowerCase(), entry]));
  const values = Object.fromEntries(entries.map(([name, kind]) => [name, kind.repeats ? [] : kind.fallback]));
  const earlier = new Map<string, ConfigSetting>();
  for (const setting of section.settings) {
    const [name, kind] = byName.get(setting.name.toLowerCase()) ?? [];
    if (name === undefined || kind === undefined) {
      diagnostics.warn(
        setting,
        () =>
          `unknown parameter ${quote(setting.name)} in section ${quote(section.name)} is ignored` +
          didYouMean(setting.name, Object.keys(table)),
      );
      continue;
    }
    const value = kind.parse(setting.value);
    const first = earlier.get(name);
    if (value === undefined) {
      diagnostics.fail(setting.valueAt, `${name} must be ${kind.expected}, not ${quote(setting.value)}`);
    } else if (first === undefined) {
      const doubt = kind.doubt?.(value as never, setting.value);
      if (doubt !== undefined) diagnostics.warn(setting.valueAt, `${name} ${doubt}`);
      if (kind.repeats) (values[name] as unknown[]).push(value);
      else {
        values[name] = value;
        earlier.set(name, setting);
      }
    } else if (!isDeepStrictEqual(value, values[name])) {
      diagnostics.fail(setting, `${name} is already ${quote(first.value)}, on line ${first.line}; keep one`);
    }
  }
  return values;
};

const checkNames = (sections: ReadonlyArray<ConfigSection>, diagnostics: Diagnostics): void => {
  const seen = new Map<string, ConfigSection>();
  for (const section of sections) {
    const first = seen.get(section.name.toLowerCase());
    if (/\p{Cc}/u.test(section.name)) {
      diagnostics.fail(section, `the section name ${quote(section.name)} holds a control character`);
    } else if (first === undefined) seen.set(section.name.toLowerCase(), section);
    else diagnostics.fail(section, `there is already a section ${quote(first.name)}, on line ${first.line}`);
  }
};

/**
 * Reads any file in the grammar of the DLI and TSI files; `interpret` gives it its meaning.
 * `file` is the name for messages.
 * @internal
 */
export const parseConfig = <Config>(
  input: string | Uint8Array,
  file: string,
  interpret: (document: ConfigDocument) => Config,
): Either.Either<ParsedConfig<Config>, ConfigFileError> =>
  Either.flatMap(decodeText(input, file), (text) => {
    const diagnostics = new Diagnostics();
    const all = parseSections(text, file, diagnostics);
    if (diagnostics.failed) return Either.left(diagnostics.toError());
    if (all.length === 0) return refuse(file, "is empty: it has no section, such as main { ... }");
    checkNames(all, diagnostics);
    const config = interpret({
      file,
      main: all.find(({ name }) => sameName(name, "main")) ?? { file, name: "main", settings: [] },
      sections: all.filter(({ name }) => !sameName(name, "main")),
      read: <Table extends ConfigTable>(section: ConfigSection, table: Table) =>
        readSection(section, table, diagnostics) as ConfigValues<Table>,
      placeOf: (section, parameter) =>
        section.settings.find(({ name }) => sameName(name, parameter)) ?? section,
      fail: (place, message) => diagnostics.fail(place, message),
      warn: (place, message) => diagnostics.warn(place, message),
    });
    return diagnostics.finish(config);
  });
