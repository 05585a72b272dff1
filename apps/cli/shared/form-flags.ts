import type { TransferForm } from "@ddcmp/automation";
import * as Effect from "effect/Effect";
import { CliError } from "./cli-error.ts";
import { switchFlag } from "./flags.ts";

export const formFlags = {
  lines: switchFlag("lines", "One message a line, as text"),
  hex: switchFlag("hex", "One message a line, in hexadecimal"),
};

export const chooseForm = (flags: { lines: boolean; hex: boolean }): Effect.Effect<TransferForm, CliError> =>
  flags.lines && flags.hex
    ? new CliError({ message: "Give --lines or --hex, not both" })
    : Effect.succeed(flags.lines ? "lines" : flags.hex ? "hex" : "raw");
