// Every command loads this file, so it loads neither Effect nor a package.
import type { AddressOption } from "@ddcmp/link";
import { misuse } from "./failure.ts";

/** A flag or an argument. */
export interface Parameter<Value> {
  /** As the help shows it, which is also its grammar: `--json`, `--size N`, `--codes FILE...`, `LINE`, `[FILE]`. */
  readonly term: string;
  readonly description: string;
  /** Makes its value from the words that it was given, one for each time. It throws to refuse them. */
  readonly read: (words: ReadonlyArray<string>) => Value;
}

/** A command's flags and arguments, in the order of its help. */
export type ParameterTable = Readonly<Record<string, Parameter<unknown>>>;

/** The values of a table of parameters. */
export type Given<Table extends ParameterTable> = {
  readonly [Name in keyof Table]: ReturnType<Table[Name]["read"]>;
};

/** A flag that is read as the same option in a line address would be. It is `undefined` unless given. */
export const valueFlag = <Value>(
  name: string,
  placeholder: string,
  kind: AddressOption<Value>,
  description: string,
): Parameter<Value | undefined> => ({
  term: `--${name} ${placeholder}`,
  description,
  read: ([word]) => {
    if (word === undefined) return undefined;
    const value = kind.parse(word);
    if (value === undefined) throw misuse(`--${name} must be ${kind.expected}, not ${JSON.stringify(word)}`);
    return value;
  },
});

export const textFlag = (
  name: string,
  placeholder: string,
  description: string,
): Parameter<string | undefined> =>
  valueFlag(name, placeholder, { expected: "given", parse: (text) => text || undefined }, description);

export const integerFlag = (
  name: string,
  least: number,
  most: number,
  description: string,
): Parameter<number | undefined> => {
  const parse = (text: string): number | undefined =>
    /^\d+$/.test(text) && Number(text) >= least && Number(text) <= most ? Number(text) : undefined;
  return valueFlag(name, "N", { expected: `a whole number from ${least} to ${most}`, parse }, description);
};

export const choiceFlag = <const Choice extends string>(
  name: string,
  placeholder: string,
  choices: ReadonlyArray<Choice>,
  description: string,
): Parameter<Choice | undefined> => {
  const parse = (text: string): Choice | undefined => choices.find((choice) => choice === text.toLowerCase());
  return valueFlag(name, placeholder, { expected: `one of ${choices.join(", ")}`, parse }, description);
};

export const switchFlag = (name: string, description: string): Parameter<boolean> => ({
  term: `--${name}`,
  description,
  read: (words) => words.length > 0,
});

/** A flag that may be given any number of times. */
export const repeatedFlag = (
  name: string,
  placeholder: string,
  description: string,
): Parameter<string[]> => ({
  term: `--${name} ${placeholder}...`,
  description,
  read: (words) => [...words],
});

export const argument = (name: string, description: string): Parameter<string> => ({
  term: name,
  description,
  read: ([word]) => word as string,
});

export const optionalArgument = (name: string, description: string): Parameter<string | undefined> => ({
  term: `[${name}]`,
  description,
  read: ([word]) => word,
});

/** All the arguments that are left, of which there may be none. */
export const restArguments = (name: string, description: string): Parameter<string[]> => ({
  term: `[${name}...]`,
  description,
  read: (words) => [...words],
});

export const lineArgument: Parameter<string> = argument(
  "LINE",
  "A line address, such as tcp://HOST:PORT, tcp-listen://HOST:PORT or serial:/dev/ttyUSB0?rate=9600",
);
