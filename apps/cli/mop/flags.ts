import type { AddressOption } from "@ddcmp/link";
import { integerFlag, type Parameter, valueFlag } from "../shared/flags.ts";
import { durationFlag } from "../shared/link-flags.ts";

const NOTATIONS: ReadonlyArray<readonly [RegExp, number]> = [
  [/^0o?([0-7]+)$/i, 8],
  [/^0x([\da-f]+)$/i, 16],
  [/^(\d+)\.$/, 10],
  [/^([0-7])$/, 10],
];

/** A bare 1000 is octal to those who know the PDP-11, and decimal to everyone else, so it is refused. */
const memoryAddress: AddressOption<number> = {
  expected:
    "an address of up to 32 bits that shows its base: octal 0o1000 or 01000, hexadecimal 0x200, or decimal 512. with its point",
  parse: (text) =>
    NOTATIONS.map(([form, base]) => Number.parseInt(form.exec(text)?.[1] ?? "", base)).find(
      (value) => value < 2 ** 32,
    ),
};

export const addressFlag = (name: string, description: string): Parameter<number | undefined> =>
  valueFlag(name, "ADDRESS", memoryAddress, description);

/** The flags that `load` and `dump` share. */
export const patienceFlags = {
  replyTimer: durationFlag("reply-timer", "How long to wait for an answer before repeating (default 3s)"),
  retries: integerFlag(
    "retries",
    0,
    1_000_000,
    "How often to repeat a message before giving up (default 10)",
  ),
  timeout: durationFlag("timeout", "Give up after this long without progress (default: never)"),
};
