import { DOUBLE_QUOTES } from "../grammar/tokens.ts";
import { sealBinary } from "./binary.ts";
import type { DliConfig } from "./dli-config.ts";
import { byName } from "./order.ts";
import type { TsiConfig } from "./tsi-config.ts";

// This text is the inside of a version 1 binary, so the same settings must give the same text for ever.

const quoted = (text: string): string =>
  [...DOUBLE_QUOTES].some((mark) => text.includes(mark)) ? `'${text}'` : `"${text}"`;

const formatValue = (value: unknown): string =>
  typeof value === "number"
    ? String(value)
    : quoted(value === true ? "yes" : value === false ? "no" : String(value));

const formatSection = (name: string, settings: object): string => {
  const lines = Object.entries(settings)
    .map(([parameter, value]) => ({ name: parameter, values: [value ?? []].flat() }))
    .sort(byName)
    .flatMap(({ name, values }) => values.map((value) => `    ${name} = ${formatValue(value)};\n`));
  return `${/^[\w.$-]+$/.test(name) ? name : quoted(name)}\n{\n${lines.join("")}}\n`;
};

const formatFile = (main: object, sections: ReadonlyArray<{ readonly name: string }>): string =>
  [
    formatSection("main", main),
    ...sections.toSorted(byName).map(({ name, ...settings }) => formatSection(name, settings)),
  ].join("\n");

/** The settings as text, in a fixed order and with the defaults spelt out. */
export const formatDliConfig = (config: DliConfig): string =>
  formatFile({ ...config.main, ...config.siteCodes }, config.sessions);

/** The settings as text, in a fixed order and with the defaults spelt out. */
export const formatTsiConfig = (config: TsiConfig): string => formatFile(config.main, config.connections);

/** The binary file that `dlicfg` writes. */
export const encodeDliConfig = (config: DliConfig): Uint8Array => sealBinary("DLI", formatDliConfig(config));

/** The binary file that `tsicfg` writes. */
export const encodeTsiConfig = (config: TsiConfig): Uint8Array => sealBinary("TSI", formatTsiConfig(config));
