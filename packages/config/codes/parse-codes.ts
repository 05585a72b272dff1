import { type CodeName, type Codes, codeNames, codeOrigin, defaultCodes } from "@ddcmp/codec";
import * as Either from "effect/Either";
import { decodeText } from "../grammar/decode-text.ts";
import {
  type ConfigDiagnostic,
  type ConfigFileError,
  type ConfigPlace,
  Diagnostics,
  formatPlace,
} from "../grammar/diagnostics.ts";
import { evaluate, NotANumber } from "./c-expression.ts";
import { expand } from "./c-macros.ts";
import { type CSource, type Include, MOST_RIVALS, Preprocessor } from "./c-preprocessor.ts";
import { checkSiteCodes, type SiteCodes } from "./site-codes.ts";

/** A C include file. `file` is the name for messages. */
export interface IncludeFile {
  readonly file: string;
  readonly content: string | Uint8Array;
}

/** The outcome of reading a site's include files. */
export interface LoadedCodes {
  /** The whole table, for a client, a board or a server. */
  readonly codes: Codes;
  /** The part of it that the site gave. */
  readonly siteCodes: SiteCodes;
  readonly warnings: ReadonlyArray<ConfigDiagnostic>;
}

/** Codes that a configuration file already holds. Include files may add to them but not differ. */
export interface KnownCodes {
  readonly file: string;
  readonly siteCodes: SiteCodes;
}

/** A macro that is defined twice makes a C compiler complain; here it must not change the code's number. */
const numberOf = (name: CodeName, preprocessor: Preprocessor): number => {
  const { macros, budget } = preprocessor;
  let disputed: string | undefined;
  const withRival = (index: number): bigint => {
    const find = (wanted: string) => {
      const rivals = macros.get(wanted) ?? [];
      if (rivals.length > 1)
        disputed ??= `${wanted} is defined at ${rivals.map(formatPlace).join(" and at ")}`;
      return rivals[index] ?? rivals.at(-1);
    };
    return evaluate(expand([name], find, budget));
  };
  const value = withRival(0);
  for (let index = 1; disputed !== undefined && index < MOST_RIVALS; index++) {
    const other = withRival(index);
    if (other !== value) throw new NotANumber(`it is both ${value} and ${other}, since ${disputed}`);
  }
  // C's int has 32 bits, so 0xffffff97 and ~104u are both -105.
  return Number(value >> 31n === 1n ? BigInt.asIntN(32, value) : value);
};

const explainAbsence = (name: CodeName, preprocessor: Preprocessor, diagnostics: Diagnostics): void => {
  const [skipped, assigned] = [preprocessor.skipped.get(name), preprocessor.assigned.get(name)];
  const unread = `${name} keeps its default number`;
  if (skipped !== undefined) {
    diagnostics.warn(skipped, `${unread}: an #if leaves this out; #define what it tests in an earlier file`);
  } else if (assigned !== undefined) diagnostics.warn(assigned, `${unread}: only a #define is read`);
};

const pickCodes = (preprocessor: Preprocessor, diagnostics: Diagnostics, known: KnownCodes): SiteCodes => {
  const found: Partial<Record<CodeName, number>> = { ...known.siteCodes };
  const placeOf = (name: CodeName): ConfigPlace => preprocessor.macros.get(name)?.at(-1) ?? known;
  for (const name of codeNames) {
    const [macro, earlier] = [preprocessor.macros.get(name)?.at(-1), known.siteCodes[name]];
    if (macro === undefined) {
      if (earlier === undefined) explainAbsence(name, preprocessor, diagnostics);
      continue;
    }
    try {
      if (macro.parameters !== undefined) throw new NotANumber("it takes arguments");
      const value = numberOf(name, preprocessor);
      found[name] = value;
      if (earlier !== undefined && earlier !== value) {
        diagnostics.fail(macro, `${name} is ${value} here, but ${earlier} in ${known.file}`);
      } else if (codeOrigin(name) === "documented" && value !== defaultCodes[name]) {
        diagnostics.warn(
          macro,
          `${name} is ${value} here, and is used so; the manuals have ${defaultCodes[name]}`,
        );
      }
    } catch (error) {
      if (!(error instanceof NotANumber)) throw error;
      diagnostics.fail(macro, `cannot tell the number of ${name}: ${error.message}`);
    }
  }
  // A code that could not be read would only seem to clash.
  if (!diagnostics.failed)
    checkSiteCodes(found, placeOf, (place, message) => diagnostics.fail(place, message));
  return found;
};

export const decodeIncludeFile = ({ file, content }: IncludeFile): Either.Either<CSource, ConfigFileError> =>
  Either.map(decodeText(content, file, "is not a C include file: it is not text"), (text) => ({
    file,
    text,
  }));

export const readCodes = (
  sources: Iterable<CSource>,
  include: Include,
  known: KnownCodes = { file: "", siteCodes: {} },
): Either.Either<LoadedCodes, ConfigFileError> => {
  const diagnostics = new Diagnostics();
  const preprocessor = new Preprocessor(diagnostics, include);
  for (const source of sources) {
    preprocessor.read(source);
    if (!/#\s*(?:define|include)/.test(source.text))
      diagnostics.warn(source, "has no #define; is it the right file?");
  }
  if (diagnostics.failed) return Either.left(diagnostics.toError());
  return Either.map(
    diagnostics.finish(pickCodes(preprocessor, diagnostics, known)),
    ({ config, warnings }) => ({
      codes: { ...defaultCodes, ...config },
      siteCodes: config,
      warnings,
    }),
  );
};

/** Takes the codes from C include files, and opens none: an `#include` finds only another of `files`. */
export const parseCodes = (files: ReadonlyArray<IncludeFile>): Either.Either<LoadedCodes, ConfigFileError> =>
  Either.flatMap(Either.all(files.map(decodeIncludeFile)), (sources) => {
    const unread = new Set(sources);
    const lastPart = (path: string): string => path.toLowerCase().split(/[\\/]/).at(-1) ?? "";
    const include: Include = (name) => {
      const source = [...unread].find(({ file }) => lastPart(file) === lastPart(name));
      return source !== undefined && unread.delete(source) ? source : undefined;
    };
    function* inTurn(): Iterable<CSource> {
      for (const source of sources) if (unread.delete(source)) yield source;
    }
    return readCodes(inTurn(), include);
  });
