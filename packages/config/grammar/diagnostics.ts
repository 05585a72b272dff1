import * as Data from "effect/Data";
import * as Either from "effect/Either";

/** A file, and a place in it if one is to blame. Lines and columns count from 1. @internal */
export interface ConfigPlace {
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
}

/** One fault or doubt. `formatConfigDiagnostic` makes a line of it. */
export interface ConfigDiagnostic extends ConfigPlace {
  readonly message: string;
}

/** A file that cannot be used. `message` has one line for each problem. */
export class ConfigFileError extends Data.TaggedError("ConfigFileError")<{
  readonly message: string;
  readonly problems: ReadonlyArray<ConfigDiagnostic>;
  /** What was doubtful besides, which often explains a problem. */
  readonly warnings: ReadonlyArray<ConfigDiagnostic>;
}> {}

/** What a file holds, and what was doubtful in it. */
export interface ParsedConfig<Config> {
  readonly config: Config;
  readonly warnings: ReadonlyArray<ConfigDiagnostic>;
}

const MOST_DIAGNOSTICS = 100;
const MOST_QUOTED = 60;

const escapeControls = (text: string): string =>
  text.replace(/[\p{Cc}\p{Bidi_Control}]/gu, (control) => `\\u{${control.charCodeAt(0).toString(16)}}`);

export const formatPlace = ({ file, line, column }: ConfigPlace): string =>
  [file, line, column].filter((part) => part !== undefined).join(":");

/** `FILE:LINE:COLUMN: message`, with control characters escaped. */
export const formatConfigDiagnostic = (diagnostic: ConfigDiagnostic): string =>
  escapeControls(`${formatPlace(diagnostic)}: ${diagnostic.message}`);

/** Text from a file, made short and safe for a message. */
export const quote = (text: string): string =>
  `"${escapeControls(text.length > MOST_QUOTED ? `${text.slice(0, MOST_QUOTED)}...` : text)}"`;

export const configFileError = (
  problems: ReadonlyArray<ConfigDiagnostic>,
  warnings: ReadonlyArray<ConfigDiagnostic> = [],
): ConfigFileError =>
  new ConfigFileError({ message: problems.map(formatConfigDiagnostic).join("\n"), problems, warnings });

export const refuse = (file: string, message: string): Either.Either<never, ConfigFileError> =>
  Either.left(configFileError([{ file, message }]));

/** A message that is costly to make is given as a function, which is not called once the list is full. */
type Message = string | (() => string);

const add = (list: ConfigDiagnostic[], kind: string, place: ConfigPlace, message: Message): void => {
  const { file, line, column } = place;
  if (list.length === MOST_DIAGNOSTICS) list.push({ file, message: `further ${kind} are not shown` });
  if (list.length > MOST_DIAGNOSTICS) return;
  list.push({
    ...(line === undefined ? { file } : { file, line, column }),
    message: typeof message === "string" ? message : message(),
  });
};

const inFileOrder = (list: ReadonlyArray<ConfigDiagnostic>): ReadonlyArray<ConfigDiagnostic> => {
  const files = [...new Set(list.map(({ file }) => file))];
  const lineOf = ({ line }: ConfigPlace): number => line ?? Number.MAX_SAFE_INTEGER;
  return list.toSorted((a, b) => files.indexOf(a.file) - files.indexOf(b.file) || lineOf(a) - lineOf(b));
};

/** Gathers problems and warnings, so that one run reports them all. */
export class Diagnostics {
  readonly #problems: ConfigDiagnostic[] = [];
  readonly #warnings: ConfigDiagnostic[] = [];

  get failed(): boolean {
    return this.#problems.length > 0;
  }

  fail(place: ConfigPlace, message: Message): void {
    add(this.#problems, "problems", place, message);
  }

  warn(place: ConfigPlace, message: Message): void {
    add(this.#warnings, "warnings", place, message);
  }

  toError(): ConfigFileError {
    return configFileError(inFileOrder(this.#problems), inFileOrder(this.#warnings));
  }

  finish<Config>(config: Config): Either.Either<ParsedConfig<Config>, ConfigFileError> {
    return this.failed
      ? Either.left(this.toError())
      : Either.right({ config, warnings: inFileOrder(this.#warnings) });
  }
}
