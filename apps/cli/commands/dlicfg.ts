import { count } from "@ddcmp/codec/plain";
import { encodeDliConfig, formatDliConfig, readDliConfig } from "@ddcmp/config";
import * as Effect from "effect/Effect";
import { codesFlag, saySiteCodes, withConfigWarnings } from "../config/codes-flag.ts";
import { compile, compileFlags } from "../config/compile.ts";
import { effectCommand } from "../shared/effect-command.ts";

export default effectCommand({ ...compileFlags, codes: codesFlag }, (flags) =>
  compile(
    flags,
    Effect.map(withConfigWarnings(readDliConfig(flags.input, { codes: flags.codes })), ({ config }) => {
      if (flags.codes.length > 0 || Object.keys(config.siteCodes).length > 0) saySiteCodes(config.siteCodes);
      return {
        text: formatDliConfig(config),
        bytes: encodeDliConfig(config),
        summary: count(config.sessions.length, "session"),
      };
    }),
  ),
);
