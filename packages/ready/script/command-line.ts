import { AddressOption } from "@ddcmp/link";
import type * as Duration from "effect/Duration";

/** The flags that `ddcmp run` and a script run directly have in common. */
export interface ScriptFlags {
  readonly args: ReadonlyArray<string>;
  readonly json?: boolean;
  readonly junit?: string;
  readonly trace?: boolean;
  readonly window?: number;
  readonly replyTimer?: Duration.Duration;
  readonly nudge?: Duration.Duration;
  readonly keepalive?: Duration.Duration;
  readonly timeout?: Duration.Duration;
}

const SWITCHES = new Map([
  ["--json", "json"],
  ["--trace", "trace"],
]);

const VALUES = new Map<string, readonly [keyof ScriptFlags, AddressOption<unknown>]>([
  [
    "--junit",
    ["junit", { expected: "a file's name", parse: (text) => (/^(--|$)/.test(text) ? undefined : text) }],
  ],
  ["--window", ["window", AddressOption.integer(1, 255)]],
  ["--reply-timer", ["replyTimer", AddressOption.duration]],
  ["--nudge", ["nudge", AddressOption.duration]],
  ["--keepalive", ["keepalive", AddressOption.duration]],
  ["--timeout", ["timeout", AddressOption.duration]],
]);

/** Takes our flags from a command line, and leaves the script the other words and all after `--`. Throws on a bad one. */
export const readScriptFlags = (words: ReadonlyArray<string>): ScriptFlags => {
  const flags: Record<string, unknown> = {};
  const args: string[] = [];
  for (let at = 0; at < words.length; at++) {
    const word = words[at] as string;
    if (word === "--") return { ...flags, args: [...args, ...words.slice(at + 1)] };
    const [flag = "", ...attached] = word.split("=");
    const [field, kind] = VALUES.get(flag) ?? [];
    const switchField = SWITCHES.get(word);
    if (flag === "--capture") throw new Error("--capture needs the script to be run by `ddcmp run`");
    if (switchField !== undefined) flags[switchField] = true;
    else if (field === undefined || kind === undefined) args.push(word);
    else {
      const text = attached.length > 0 ? attached.join("=") : (words[++at] ?? "");
      flags[field] = kind.parse(text);
      if (flags[field] === undefined)
        throw new Error(`${flag} must be ${kind.expected}, not ${JSON.stringify(text)}`);
    }
  }
  return { ...flags, args };
};
