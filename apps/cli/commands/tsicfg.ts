import { count } from "@ddcmp/codec/plain";
import { encodeTsiConfig, formatTsiConfig, parseTsiConfig, readConfigFile } from "@ddcmp/config";
import * as Effect from "effect/Effect";
import { withConfigWarnings } from "../config/codes-flag.ts";
import { compile, compileFlags } from "../config/compile.ts";
import { effectCommand } from "../shared/effect-command.ts";

export default effectCommand(compileFlags, (flags) =>
  compile(
    flags,
    readConfigFile(flags.input).pipe(
      Effect.flatMap((bytes) => withConfigWarnings(parseTsiConfig(bytes, flags.input))),
      Effect.map(({ config }) => ({
        text: formatTsiConfig(config),
        bytes: encodeTsiConfig(config),
        summary: count(config.connections.length, "connection"),
      })),
    ),
  ),
);
