export { type IncludeFile, type LoadedCodes, parseCodes } from "./codes/parse-codes.ts";
export { codesStillOurs, type SiteCodes } from "./codes/site-codes.ts";
export { loadCodes } from "./files/load-codes.ts";
export {
  type DliLoadOptions,
  type LoadedDliConfig,
  type LoadedDliSession,
  loadDliConfig,
  readDliConfig,
} from "./files/load-config.ts";
export { readConfigFile, resolveConfigPath } from "./files/read-file.ts";
export { writeConfigBinary } from "./files/write-binary.ts";
export { decodeText as decodeConfigText } from "./grammar/decode-text.ts";
export {
  type ConfigDiagnostic,
  ConfigFileError,
  type ConfigPlace,
  formatConfigDiagnostic,
  type ParsedConfig,
} from "./grammar/diagnostics.ts";
export {
  ConfigParameter,
  type ConfigTable,
  type ConfigValues,
  type RepeatedConfigParameter,
} from "./grammar/parameters.ts";
export { type ConfigDocument, parseConfig } from "./grammar/parse-config.ts";
export type { ConfigSection, ConfigSetting } from "./grammar/sections.ts";
export {
  type DliConfig,
  type DliMainConfig,
  type DliSessionConfig,
  findDliSession,
} from "./settings/dli-config.ts";
export { encodeDliConfig, encodeTsiConfig, formatDliConfig, formatTsiConfig } from "./settings/format.ts";
export { parseDliConfig, parseTsiConfig } from "./settings/parse.ts";
export type { TsiConfig, TsiConnectionConfig, TsiMainConfig } from "./settings/tsi-config.ts";
