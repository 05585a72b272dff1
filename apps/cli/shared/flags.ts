import { AddressOption } from "@ddcmp/link";
import * as Args from "@effect/cli/Args";
import * as Options from "@effect/cli/Options";
import type * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import * as Option from "effect/Option";
import { CliError } from "./cli-error.ts";

/** Refuses a flag's value. It goes as a defect, since @effect/cli would print a failure in its own style. */
export const misuse = (message: string): Effect.Effect<never> =>
  Effect.die(new CliError({ message, exitCode: 2 }));

/** A flag that is read as the same option in a line address would be. It is `undefined` unless given. */
export const valueFlag = <Value>(
  name: string,
  placeholder: string,
  kind: AddressOption<Value>,
  description: string,
): Options.Options<Value | undefined> =>
  Options.text(name).pipe(
    Options.withPseudoName(placeholder),
    Options.withDescription(description),
    Options.optional,
    Options.mapEffect((given) => {
      if (Option.isNone(given)) return Effect.succeed(undefined);
      const value = kind.parse(given.value);
      const complaint = `--${name} must be ${kind.expected}, not ${JSON.stringify(given.value)}`;
      return value === undefined ? misuse(complaint) : Effect.succeed(value);
    }),
  );

export const textFlag = (
  name: string,
  placeholder: string,
  description: string,
): Options.Options<string | undefined> =>
  valueFlag(name, placeholder, { expected: "given", parse: (text) => text || undefined }, description);

export const integerFlag = (
  name: string,
  least: number,
  most: number,
  description: string,
): Options.Options<number | undefined> =>
  valueFlag(name, "N", AddressOption.integer(least, most), description);

export const durationFlag = (
  name: string,
  description: string,
): Options.Options<Duration.Duration | undefined> =>
  valueFlag(name, "TIME", AddressOption.duration, description);

export const switchFlag = (name: string, description: string): Options.Options<boolean> =>
  Options.boolean(name).pipe(Options.withDescription(description));

export const lineArgument: Args.Args<string> = Args.text({ name: "LINE" }).pipe(
  Args.withDescription(
    "A line address, such as tcp://HOST:PORT, tcp-listen://HOST:PORT or serial:/dev/ttyUSB0?rate=9600",
  ),
);

/** The flags of every command that runs a link. */
export const linkFlags = {
  window: integerFlag("window", 1, 255, "The most messages awaiting acknowledgement, 1 to 255 (default 7)"),
  replyTimer: durationFlag("reply-timer", "How long to wait for an answer, such as 3s or 100ms (default 3s)"),
  timeout: durationFlag("timeout", "Give up after this long without progress (default: never)"),
};

export const NUDGE_HELP = "Send NAK and REP after this long with no message, for a peer slow to resend";

/** The flags of the commands that hold a link to someone else's station. */
export const peerLinkFlags = { ...linkFlags, nudge: durationFlag("nudge", NUDGE_HELP) };

export interface LinkFlags {
  readonly nudge: Duration.Duration | undefined;
  readonly window: number | undefined;
  readonly replyTimer: Duration.Duration | undefined;
  readonly timeout: Duration.Duration | undefined;
}
