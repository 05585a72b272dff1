/** How to read one parameter. An `AddressOption` of `@ddcmp/link` will also do. @internal */
export interface ConfigParameter<Value> {
  /** Completes "must be ...". */
  readonly expected: string;
  readonly parse: (text: string) => Value | undefined;
  /** A warning about a value that is accepted. */
  readonly doubt?: (value: Value, text: string) => string | undefined;
}

interface Defaulted<Value> extends ConfigParameter<Value> {
  readonly fallback: Value;
}

/** A parameter that may be given many times, and is read as a list. @internal */
export interface RepeatedConfigParameter<Value> extends ConfigParameter<Value> {
  readonly repeats: true;
}

/** A section's parameters by name. @internal */
export type ConfigTable = Readonly<
  Record<
    string,
    Omit<ConfigParameter<unknown>, "doubt"> & {
      doubt?(value: never, text: string): string | undefined;
      readonly fallback?: unknown;
      readonly repeats?: true;
    }
  >
>;

/** The values of a table's parameters. One without a default is `undefined` unless set. @internal */
export type ConfigValues<Table> = {
  readonly [Name in keyof Table]: Table[Name] extends RepeatedConfigParameter<infer Value>
    ? ReadonlyArray<Value>
    : Table[Name] extends Defaulted<infer Value>
      ? Value
      : Table[Name] extends ConfigParameter<infer Value>
        ? Value | undefined
        : never;
};

const text: ConfigParameter<string> = {
  expected: "some text, without control characters",
  parse: (given) => (given === "" || /\p{Cc}/u.test(given) ? undefined : given),
};

const integer = (least: number, most: number): ConfigParameter<number> => ({
  expected: `a whole number from ${least} to ${most}`,
  parse: (given) => {
    const [, sign, digits] = /^([-+−–]?)(0x[\da-f]+|\d+)$/i.exec(given) ?? [];
    const value = sign === "" || sign === "+" ? Number(digits) : 0 - Number(digits);
    return value >= least && value <= most ? value : undefined;
  },
  doubt: (value, given) =>
    /^\D?0[0-7]+$/.test(given) && Math.abs(value) > 7
      ? `is read as decimal ${value}, not as octal`
      : undefined,
});

const yesNo: ConfigParameter<boolean> = {
  expected: '"yes" or "no"',
  parse: (given) =>
    /^(yes|y|true|on|1)$/i.test(given) ? true : /^(no|n|false|off|0)$/i.test(given) ? false : undefined,
};

const choice = <const Choice extends string>(...choices: Choice[]): ConfigParameter<Choice> => ({
  expected: choices.map((name) => `"${name}"`).join(" or "),
  parse: (given) => choices.find((name) => name.toLowerCase() === given.toLowerCase()),
});

const withDefault = <Value>(parameter: ConfigParameter<Value>, fallback: Value): Defaulted<Value> => ({
  ...parameter,
  fallback,
});

const repeated = <Value>(parameter: ConfigParameter<Value>): RepeatedConfigParameter<Value> => ({
  ...parameter,
  repeats: true,
});

/** The common kinds of parameter, and `withDefault` and `repeated`, which wrap any kind. @internal */
export const ConfigParameter = { text, integer, yesNo, choice, withDefault, repeated };
