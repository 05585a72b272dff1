import * as Duration from "effect/Duration";
import * as Either from "effect/Either";
import { badAddress, type LineAddress } from "./address.ts";
import type { LineError } from "./line.ts";
import { usualOptionName, withUsualOptionNames } from "./suggest.ts";

/** How to read one option of a line address. */
export interface AddressOption<Value> {
  /** Completes "must be ...". */
  readonly expected: string;
  readonly parse: (text: string) => Value | undefined;
}

/** The values of a table of options; each is absent unless the address gave it. */
export type AddressOptions<Table> = {
  readonly [Name in keyof Table]?: Table[Name] extends AddressOption<infer Value> ? Value : never;
};

const UNIT_MS: Record<string, number> = { us: 0.001, ms: 1, s: 1000, m: 60_000, min: 60_000, h: 3_600_000 };

/** Reads a time such as `3s`, `100ms`, `1.5m` or `2h`. Only 0 may go without a unit. */
export const parseDuration = (text: string): Duration.Duration | undefined => {
  if (text === "0") return Duration.zero;
  const [, amount, unit = ""] = /^(\d+(?:\.\d+)?|\.\d+) ?(us|ms|s|m|min|h)$/i.exec(text.trim()) ?? [];
  const unitMs = UNIT_MS[unit.toLowerCase()];
  return unitMs === undefined ? undefined : Duration.millis(Number(amount) * unitMs);
};

const inRange = (value: number, least: number, most: number): number | undefined =>
  value >= least && value <= most ? value : undefined;

const integer = (least: number, most: number): AddressOption<number> => ({
  expected: `a whole number from ${least} to ${most}`,
  parse: (text) => (/^\d+$/.test(text) ? inRange(Number(text), least, most) : undefined),
});

const choice = <const Choice extends string>(...choices: Choice[]): AddressOption<Choice> => ({
  expected: `one of ${choices.join(", ")}`,
  parse: (text) => choices.find((candidate) => candidate === text.toLowerCase()),
});

const probability: AddressOption<number> = {
  expected: "a number from 0 to 1, such as 1e-5",
  parse: (text) => (text === "" ? undefined : inRange(Number(text), 0, 1)),
};

const duration: AddressOption<Duration.Duration> = {
  expected: "a time such as 20ms or 3s",
  parse: parseDuration,
};

const flag: AddressOption<boolean> = {
  expected: "yes or no",
  parse: (text) =>
    /^(|yes|true|on|1)$/i.test(text) ? true : /^(no|false|off|0)$/i.test(text) ? false : undefined,
};

/** The common kinds of option. */
export const AddressOption = { integer, choice, probability, duration, flag };

/** Reads an address's options by a table. An unknown option is an error that lists the valid ones. */
export const readAddressOptions = <Table extends Record<string, AddressOption<unknown>>>(
  address: LineAddress,
  table: Table,
): Either.Either<AddressOptions<Table>, LineError> => {
  const values: Record<string, unknown> = {};
  for (const [name, text] of address.options) {
    const option = Object.hasOwn(table, name) ? table[name] : undefined;
    if (option === undefined) {
      const valid = `${Object.keys(table).join(", ") || "no options"} (a shared line adds duplex, role and station)`;
      const meant = Object.hasOwn(table, usualOptionName(name))
        ? `. Did you mean "${withUsualOptionNames(address.text)}"?`
        : "";
      return Either.left(
        badAddress(address.text, `unknown option "${name}"; ${address.scheme} takes ${valid}${meant}`),
      );
    }
    values[name] = option.parse(text);
    if (values[name] === undefined) {
      return Either.left(badAddress(address.text, `${name} must be ${option.expected}, not "${text}"`));
    }
  }
  return Either.right(values as AddressOptions<Table>);
};
