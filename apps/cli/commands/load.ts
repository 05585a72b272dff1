import { count } from "@ddcmp/codec/plain";
import type { AddressOption } from "@ddcmp/link";
import { type MopLoadEvent, type MopLoadResult, type MopProgram, mopLoad, readMopImage } from "@ddcmp/mop";
import * as Effect from "effect/Effect";
import { addressFlag, patienceFlags } from "../mop/flags.ts";
import { openTarget, targetFlags } from "../mop/target.ts";
import { CliError } from "../shared/cli-error.ts";
import { effectCommand } from "../shared/effect-command.ts";
import { type Given, switchFlag, textFlag, valueFlag } from "../shared/flags.ts";
import { durationFlag } from "../shared/link-flags.ts";
import { print, say } from "../shared/output.ts";
import { progressBar, showProgress } from "../shared/progress.ts";

const password: AddressOption<Uint8Array> = {
  expected: "2, 8 or 16 hexadecimal digits",
  parse: (text) => {
    const digits = /^(?:0x)?([\da-f]{2}|[\da-f]{8}|[\da-f]{16})$/i.exec(text)?.[1];
    const pairs = digits?.padEnd(8, digits).match(/../g);
    return pairs ? Uint8Array.from(pairs, (pair) => Number.parseInt(pair, 16)) : undefined;
  },
};

const START = "Where to start it (default: where its file says, or where it is loaded)";

const flags = {
  secondary: textFlag(
    "secondary",
    "FILE",
    "What a boot ROM asks for: an absolute loader file or a raw image",
  ),
  secondaryAddress: addressFlag("secondary-address", "Where to load it, if it is raw (default 6)"),
  secondaryStart: addressFlag("secondary-start", START),
  tertiary: textFlag("tertiary", "FILE", "What a secondary loader asks for"),
  tertiaryAddress: addressFlag("tertiary-address", "Where to load it, if it is raw (default 0o10000)"),
  tertiaryStart: addressFlag("tertiary-start", START),
  system: textFlag("system", "FILE", "What a tertiary loader asks for"),
  systemAddress: addressFlag("system-address", "Where to load it, if it is raw"),
  systemStart: addressFlag("system-start", START),
  password: valueFlag("password", "HEX", password, "Make the target boot first. One byte is sent four times"),
  keep: switchFlag("keep", "Go on serving loads until interrupted"),
  settle: durationFlag(
    "settle",
    "With only --secondary, how long the target must go without asking again (default 20s)",
  ),
  ...patienceFlags,
  ...targetFlags,
};

const TITLES = { secondary: "secondary loader", tertiary: "tertiary loader", system: "system" };

const usage = (message: string): CliError => new CliError({ message, exitCode: 2 });

const imageOf = (given: Given<typeof flags>, program: MopProgram) =>
  Effect.gen(function* () {
    const [path, address, start] = [given[program], given[`${program}Address`], given[`${program}Start`]];
    if (path !== undefined) return yield* readMopImage(path, { program, address, start });
    if ((address ?? start) === undefined) return undefined;
    return yield* usage(`--${program}-address and --${program}-start need --${program} FILE`);
  });

const describe = ({ program, bytes, confirmed, repeats }: MopLoadResult): string => {
  const what = `the ${TITLES[program]} (${count(bytes, "byte")}${repeats > 0 ? `, ${count(repeats, "repeat")}` : ""})`;
  return confirmed
    ? `Loaded ${what}`
    : `Sent ${what}. The target has not confirmed it, but has stopped asking`;
};

export default effectCommand(flags, (given) =>
  Effect.gen(function* () {
    const isOneMessage = (given.tertiary ?? given.system) === undefined;
    if (isOneMessage && given.secondary === undefined)
      return yield* usage("Give a program to load: --secondary FILE, --tertiary FILE or --system FILE");
    const images = yield* Effect.all({
      secondary: imageOf(given, "secondary"),
      tertiary: imageOf(given, "tertiary"),
      system: imageOf(given, "system"),
    });
    const { link, name } = yield* openTarget(given);
    let status = "";
    const onEvent = (event: MopLoadEvent) => {
      status = "";
      if (event._tag === "Loaded") return print(describe(event.result));
      if (event._tag === "Notice") say(event.message);
      else if (event._tag === "Failed") say(`The load failed. ${event.error.message}`);
      else if (event._tag === "Progress")
        status = `${progressBar(event.done, event.total)} of the ${TITLES[event.program]}`;
      else {
        const next = isOneMessage ? ", then waiting to see that it is not asked for again" : "";
        say(`${event.request}: sending the ${TITLES[event.program]}${next}`);
      }
      return undefined;
    };
    say(`Waiting for the target on ${name} to ask for a program`);
    const progress = showProgress(() => status);
    const loading = mopLoad(link, { ...given, ...images, onEvent });
    yield* print(describe(yield* Effect.scoped(Effect.zipRight(progress, loading))));
  }).pipe(Effect.scoped),
);
