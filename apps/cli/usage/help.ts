import { SUMMARY } from "../command.ts";
import { table } from "../shared/table.ts";
import type { CommandUsage } from "./describe-commands.ts";

const list = (rows: string[][]): string => table(rows.map((row) => ["", ...row]));

export const synopsis = ({ name, positionals }: CommandUsage): string =>
  ["ddcmp", name, "[FLAGS]", ...positionals.map(({ term }) => term)].join(" ");

export const commandHelp = (command: CommandUsage): string => {
  const rows = [...command.positionals, ...command.flags].map(({ term, text }) => [term, text]);
  return `${command.summary}\n\nUsage: ${synopsis(command)}\n\n${list(rows)}`;
};

export const mainHelp = (commands: ReadonlyArray<CommandUsage>): string =>
  [
    SUMMARY,
    "Usage: ddcmp COMMAND [FLAGS] [ARGUMENTS]",
    list(commands.map(({ name, summary }) => [name, summary])),
    "`ddcmp COMMAND --help` lists a command's flags, and `ddcmp --version` gives the version.",
  ].join("\n\n");
