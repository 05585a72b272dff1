import { type Codes, codeNames } from "@ddcmp/codec";
import {
  type ConfigDiagnostic,
  type ConfigFileError,
  codesStillOurs,
  formatConfigDiagnostic,
  loadCodes,
  type SiteCodes,
} from "@ddcmp/config";
import * as Effect from "effect/Effect";
import { repeatedFlag } from "../shared/flags.ts";
import { say } from "../shared/output.ts";

/** `--codes FILE`, any number of times. Give its value to `loadCodesFlag`. */
export const codesFlag = repeatedFlag(
  "codes",
  "FILE",
  "A C include file of the site's, such as dliicp.h, whose numbers replace ours",
);

export const sayConfigWarnings = (warnings: ReadonlyArray<ConfigDiagnostic>): void => {
  for (const warning of warnings)
    say(formatConfigDiagnostic({ ...warning, message: `warning: ${warning.message}` }));
};

/** Says a file's warnings on stderr, also when it is refused. */
export const withConfigWarnings = <Result extends { readonly warnings: ReadonlyArray<ConfigDiagnostic> }>(
  reading: Effect.Effect<Result, ConfigFileError>,
): Effect.Effect<Result, ConfigFileError> =>
  Effect.tapBoth(reading, {
    onSuccess: ({ warnings }) => Effect.sync(() => sayConfigWarnings(warnings)),
    onFailure: ({ warnings }) => Effect.sync(() => sayConfigWarnings(warnings)),
  });

export const saySiteCodes = (siteCodes: SiteCodes): void => {
  const ours = codesStillOurs(siteCodes);
  const given = `The site gives ${Object.keys(siteCodes).length} of the ${codeNames.length} codes.`;
  say(
    ours.length === 0
      ? `${given} None remains ours.`
      : `${given} These remain ours, and original equipment may not know them:\n  ${ours.join("\n  ")}`,
  );
};

/** The code table for `--codes`: the defaults if no file is given. Says on stderr which codes remain ours. */
export const loadCodesFlag = (paths: ReadonlyArray<string>): Effect.Effect<Codes, ConfigFileError> =>
  Effect.map(withConfigWarnings(loadCodes(paths)), ({ codes, siteCodes }) => {
    if (paths.length > 0) saySiteCodes(siteCodes);
    return codes;
  });
