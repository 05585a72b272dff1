import * as Data from "effect/Data";
import * as Duration from "effect/Duration";
import * as Either from "effect/Either";
import * as Option from "effect/Option";
import { declareLayout, type Layout, type LayoutValue } from "./layout.ts";

const CONFIG_FIELDS = {
  baud_rate: "u16",
  clock_source: "u16",
  reply_tmr_sec: "u16",
  line_mode: "u16",
  duplex: "u16",
  half_duplex: "u16",
  version: "u16",
  eia: "u16",
  maint_state: "u16",
} as const;

/** `CONFIG_TYPE` (figure 2-4). */
export type ConfigType = LayoutValue<typeof CONFIG_FIELDS>;

/** `CONFIG_TYPE`'s 18 bytes. In a packet they follow the spare bytes. */
export const configTypeLayout: Layout<ConfigType> = declareLayout("CONFIG_TYPE", CONFIG_FIELDS);

/** The seven link options (table 3-1) in plain words. */
export interface IcpLinkOptions {
  /** Bits a second: one of `icpLinkRates`. */
  readonly rate: number;
  readonly clockSource: "external" | "internal";
  /** Whole seconds, from 1 to 65535. */
  readonly replyTimer: Duration.DurationInput;
  readonly lineMode: "sync" | "async";
  readonly version: "4.0" | "I2";
  readonly electricalInterface: "EIA-232" | "EIA-449" | "EIA-530" | "V.35";
  /** States 0, 1 and 2. With `on`, the link carries maintenance messages. */
  readonly maintenance: "none" | "off" | "on";
}

/** A link option has a value that table 3-1 does not allow. */
export class IcpOptionError extends Data.TaggedError("IcpOptionError")<{ readonly message: string }> {}

/** The options of a link that has not been configured. */
export const defaultIcpLinkOptions: IcpLinkOptions = Object.freeze({
  rate: 9600,
  clockSource: "external",
  replyTimer: "3 seconds",
  lineMode: "sync",
  version: "4.0",
  electricalInterface: "EIA-232",
  maintenance: "none",
});

const ASYNC_RATES = [300, 600, 1200, 2400, 4800, 9600, 19_200, 38_400];

/** The rates of each line mode. A rate's code is its index. */
export const icpLinkRates: Readonly<Record<IcpLinkOptions["lineMode"], ReadonlyArray<number>>> = {
  async: ASYNC_RATES,
  sync: [...ASYNC_RATES, 56_000, 64_000, 263_100],
};

/** Each option that is a choice: its word in `CONFIG_TYPE`, and its settings by code. */
const CHOICES: {
  readonly [Name in Exclude<keyof IcpLinkOptions, "replyTimer">]: readonly [
    keyof ConfigType,
    Readonly<Record<number, IcpLinkOptions[Name]>>,
  ];
} = {
  rate: ["baud_rate", icpLinkRates.sync],
  clockSource: ["clock_source", ["external", "internal"]],
  lineMode: ["line_mode", ["sync", "async"]],
  version: ["version", { 2: "I2", 40: "4.0" }],
  electricalInterface: ["eia", { 0: "EIA-232", 5: "EIA-449", 6: "EIA-530", 7: "V.35" }],
  maintenance: ["maint_state", ["none", "off", "on"]],
};

const refuse = (message: string): Either.Either<never, IcpOptionError> =>
  Either.left(new IcpOptionError({ message }));

const show = (value: unknown): string => (typeof value === "string" ? JSON.stringify(value) : String(value));

const isReplyTime = (seconds: number): boolean =>
  Number.isInteger(seconds) && seconds >= 1 && seconds <= 0xffff;

const checkRate = (options: IcpLinkOptions): Either.Either<IcpLinkOptions, IcpOptionError> =>
  icpLinkRates[options.lineMode].includes(options.rate)
    ? Either.right(options)
    : refuse(`A rate of ${options.rate} needs lineMode "sync"; "async" goes up to ${ASYNC_RATES.at(-1)}`);

/** The options that `CONFIG_TYPE`'s codes stand for, whether or not they go together. */
export const readConfigType = (config: ConfigType): Either.Either<IcpLinkOptions, IcpOptionError> => {
  if (!isReplyTime(config.reply_tmr_sec)) {
    return refuse(`reply_tmr_sec must be from 1 to 65535, not ${config.reply_tmr_sec}`);
  }
  const options: Record<string, unknown> = { replyTimer: `${config.reply_tmr_sec} seconds` };
  for (const [name, [word, settings]] of Object.entries(CHOICES)) {
    options[name] = settings[config[word]];
    if (options[name] === undefined) {
      return refuse(`${word} must be one of ${Object.keys(settings).join(", ")}, not ${config[word]}`);
    }
  }
  return Either.right({ ...defaultIcpLinkOptions, ...options });
};

/** Checks a `CONFIG_TYPE` against table 3-1, and gives it in plain words. */
export const fromConfigType = (config: ConfigType): Either.Either<IcpLinkOptions, IcpOptionError> =>
  Either.flatMap(readConfigType(config), checkRate);

/** Checks options and gives their `CONFIG_TYPE`. Those left out come from `base`, or else are the defaults. */
export const toConfigType = (
  changes: Partial<IcpLinkOptions>,
  base: Partial<IcpLinkOptions> = {},
): Either.Either<ConfigType, IcpOptionError> => {
  const names = Object.keys(defaultIcpLinkOptions);
  const unknown = Object.keys(changes).find((name) => !names.includes(name));
  if (unknown !== undefined)
    return refuse(`Unknown link option ${show(unknown)}; there are ${names.join(", ")}`);
  const chosen = (name: keyof IcpLinkOptions): unknown =>
    changes[name] ?? base[name] ?? defaultIcpLinkOptions[name];

  const timer = chosen("replyTimer");
  const seconds = Option.match(Duration.decodeUnknown(timer), {
    onNone: () => 0,
    onSome: Duration.toSeconds,
  });
  if (!isReplyTime(seconds)) {
    return refuse(
      `replyTimer must be whole seconds from 1 to 65535, such as "3 seconds", not ${show(timer)}`,
    );
  }
  const words: Record<string, number> = { reply_tmr_sec: seconds, duplex: 0, half_duplex: 0 };
  for (const [name, [word, settings]] of Object.entries(CHOICES)) {
    const value = chosen(name as keyof IcpLinkOptions);
    const [code] = Object.entries(settings).find(([, setting]) => setting === value) ?? [];
    if (code === undefined) {
      return refuse(
        `${name} must be one of ${Object.values(settings).map(show).join(", ")}, not ${show(value)}`,
      );
    }
    words[word] = Number(code);
  }
  const config = words as ConfigType;
  return Either.map(fromConfigType(config), () => config);
};
