import * as Either from "effect/Either";
import { decodeText } from "../grammar/decode-text.ts";
import type { ConfigFileError, ParsedConfig } from "../grammar/diagnostics.ts";
import { type ConfigDocument, parseConfig } from "../grammar/parse-config.ts";
import { type ConfigKind, foreignBinary, isOurBinary, openBinary, wrongKind } from "./binary.ts";
import { type DliConfig, readDliDocument } from "./dli-config.ts";
import { readTsiDocument, type TsiConfig } from "./tsi-config.ts";

/** Parameters that only one kind of file has, in lower case. */
const TELLTALES = {
  DLI: ["tsicfgname", "protocol", "boardno", "portno", "line"],
  TSI: ["server", "wellknownport"],
} as const;

const looksLike = (kind: ConfigKind, { main, sections }: ConfigDocument): boolean =>
  [main, ...sections].some(({ settings }) =>
    settings.some(({ name }) => TELLTALES[kind].some((telltale) => telltale === name.toLowerCase())),
  );

const parseKind = <Config>(
  kind: ConfigKind,
  input: string | Uint8Array,
  file: string,
  read: (document: ConfigDocument) => Config,
): Either.Either<ParsedConfig<Config>, ConfigFileError> =>
  Either.gen(function* () {
    const isBinary = typeof input !== "string" && isOurBinary(input);
    const text = yield* decodeText(
      isBinary ? yield* openBinary(input, file, kind) : input,
      file,
      foreignBinary(kind),
    );
    const other = kind === "DLI" ? "TSI" : "DLI";
    const { config, warnings } = yield* parseConfig(text, file, (document) => {
      if (looksLike(kind, document) || !looksLike(other, document)) return read(document);
      document.fail({ file }, wrongKind(other, kind));
      return read({ ...document, main: { ...document.main, settings: [] }, sections: [] });
    });
    // A line of the text inside a binary is nothing that a user can go to.
    return { config, warnings: isBinary ? warnings.map(({ message }) => ({ file, message })) : warnings };
  });

/** Reads a DLI file, text or binary, and opens no other. `file` is the name for messages. */
export const parseDliConfig = (
  input: string | Uint8Array,
  file = "DLI configuration",
): Either.Either<ParsedConfig<DliConfig>, ConfigFileError> => parseKind("DLI", input, file, readDliDocument);

/** Reads a TSI file, text or binary, and opens no other. `file` is the name for messages. */
export const parseTsiConfig = (
  input: string | Uint8Array,
  file = "TSI configuration",
): Either.Either<ParsedConfig<TsiConfig>, ConfigFileError> => parseKind("TSI", input, file, readTsiDocument);
