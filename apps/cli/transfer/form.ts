import * as Effect from "effect/Effect";
import { CliError } from "../shared/cli-error.ts";
import { switchFlag } from "../shared/flags.ts";

/** How messages are laid out in a file or pipe. */
export type Form = "raw" | "lines" | "hex";

export const formFlags = {
  lines: switchFlag("lines", "One message a line, as text"),
  hex: switchFlag("hex", "One message a line, in hexadecimal"),
};

export const chooseForm = (flags: { lines: boolean; hex: boolean }): Effect.Effect<Form, CliError> =>
  flags.lines && flags.hex
    ? new CliError({ message: "Give --lines or --hex, not both" })
    : Effect.succeed(flags.lines ? "lines" : flags.hex ? "hex" : "raw");
