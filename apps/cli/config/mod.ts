import {
  encodeDliConfig,
  encodeTsiConfig,
  formatDliConfig,
  formatTsiConfig,
  parseTsiConfig,
  readConfigFile,
  readDliConfig,
} from "@ddcmp/config";
import * as Args from "@effect/cli/Args";
import * as Command from "@effect/cli/Command";
import * as Effect from "effect/Effect";
import { switchFlag } from "../shared/flags.ts";
import { codesFlag, saySiteCodes, withConfigWarnings } from "./codes-flag.ts";
import { compile } from "./compile.ts";

const request = {
  show: switchFlag("show", "Print the settings of a binary or text file as text, and write nothing"),
  input: Args.text({ name: "TEXT" }).pipe(Args.withDescription("The configuration file to read")),
  output: Args.text({ name: "BINARY" }).pipe(
    Args.withDescription("The file to write (default: TEXT.bin). An old one is kept as BINARY.BAK"),
    Args.optional,
  ),
};

const count = ({ length }: ReadonlyArray<unknown>, noun: string): string =>
  `${length} ${noun}${length === 1 ? "" : "s"}`;

const dlicfg = Command.make("dlicfg", { ...request, codes: codesFlag }, (flags) =>
  compile(
    flags,
    Effect.map(withConfigWarnings(readDliConfig(flags.input, { codes: flags.codes })), ({ config }) => {
      if (flags.codes.length > 0 || Object.keys(config.siteCodes).length > 0) saySiteCodes(config.siteCodes);
      return {
        text: formatDliConfig(config),
        bytes: encodeDliConfig(config),
        summary: count(config.sessions, "session"),
      };
    }),
  ),
).pipe(Command.withDescription("Check a DLI configuration file and make its binary"));

const tsicfg = Command.make("tsicfg", request, (flags) =>
  compile(
    flags,
    readConfigFile(flags.input).pipe(
      Effect.flatMap((bytes) => withConfigWarnings(parseTsiConfig(bytes, flags.input))),
      Effect.map(({ config }) => ({
        text: formatTsiConfig(config),
        bytes: encodeTsiConfig(config),
        summary: count(config.connections, "connection"),
      })),
    ),
  ),
).pipe(Command.withDescription("Check a TSI configuration file and make its binary"));

export const configCommands = [dlicfg, tsicfg] as const;
