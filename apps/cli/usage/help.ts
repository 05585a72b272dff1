import { COMMANDS, type ListedCommand, SUMMARY } from "../command-list.ts";
import type { Parameter, ParameterTable } from "../shared/flags.ts";
import { table } from "../shared/table.ts";

/** A command as its help shows it. */
export interface CommandUsage {
  readonly name: string;
  readonly summary: string;
  readonly positionals: ReadonlyArray<Parameter<unknown>>;
  readonly flags: ReadonlyArray<Parameter<unknown>>;
}

export const usageOf = ({ name, summary }: ListedCommand, parameters: ParameterTable): CommandUsage => ({
  name,
  summary,
  positionals: Object.values(parameters).filter(({ term }) => !term.startsWith("-")),
  flags: Object.values(parameters).filter(({ term }) => term.startsWith("-")),
});

const list = (rows: string[][]): string => table(rows.map((row) => ["", ...row]));

export const synopsis = ({ name, positionals }: CommandUsage): string =>
  ["ddcmp", name, "[FLAGS]", ...positionals.map(({ term }) => term)].join(" ");

export const commandHelp = (command: CommandUsage): string => {
  const rows = [...command.positionals, ...command.flags].map(({ term, description }) => [term, description]);
  return `${command.summary}\n\nUsage: ${synopsis(command)}\n\n${list(rows)}`;
};

export const mainHelp = (): string =>
  [
    SUMMARY,
    "Usage: ddcmp COMMAND [FLAGS] [ARGUMENTS]",
    list(COMMANDS.map(({ name, summary }) => [name, summary])),
    "`ddcmp COMMAND --help` lists a command's flags, and `ddcmp --version` gives the version.",
  ].join("\n\n");
