import * as Either from "effect/Either";
import { closest, distance } from "fastest-levenshtein";
import { CliError } from "../shared/cli-error.ts";
import { type CommandUsage, describeCommands } from "./describe-commands.ts";
import { commandHelp, mainHelp, synopsis } from "./help.ts";

type Outcome = Either.Either<string | string[], CliError>;

const HELP = ["--help", "-h"];

const misuse = (message: string): Outcome => Either.left(new CliError({ message, exitCode: 2 }));

const unknown = (kind: string, word: string, known: string[], helpCommand: string): Outcome => {
  const shown = word.slice(0, 40);
  const nearest = closest(shown, known) ?? "";
  const hint =
    distance(shown, nearest) <= 2 ? `Did you mean ${nearest}?` : `\`${helpCommand} --help\` lists them`;
  return misuse(`Unknown ${kind} ${JSON.stringify(shown)}. ${hint}`);
};

/** @effect/cli would take a misspelt flag for a file's name, so flags are checked here and put first. */
const arrange = (command: CommandUsage, words: ReadonlyArray<string>): Outcome => {
  const terms = new Map(command.flags.map(({ term }) => [term.split(" ")[0] as string, term]));
  const flags: string[] = [];
  const positionals: string[] = [];
  const seen = new Set<string>();
  for (let at = 0; at < words.length; at++) {
    const word = words[at] as string;
    if (HELP.includes(word)) return Either.right(commandHelp(command));
    if (word === "--") {
      positionals.push(...words.slice(at + 1));
      break;
    }
    if (!/^-./.test(word)) {
      positionals.push(word);
      continue;
    }
    const [name = "", ...attached] = word.split("=");
    const term = terms.get(name);
    if (term === undefined) return unknown("flag", name, [...terms.keys()], `ddcmp ${command.name}`);
    if (seen.has(name) && !term.endsWith("...")) return misuse(`${name} is given twice`);
    seen.add(name);
    if (term === name) {
      if (attached.length > 0) return misuse(`${name} takes no value`);
      // With its value spelt out, a switch cannot swallow a following "yes" or "1".
      flags.push(name, "true");
      continue;
    }
    const value = attached.length > 0 ? attached.join("=") : words[++at];
    if (value === undefined || value.startsWith("--")) return misuse(`${name} needs a value: ${term}`);
    flags.push(name, value);
  }
  const missing = command.positionals[positionals.length]?.term;
  if (missing?.startsWith("[") === false) return misuse(`${missing} is missing. Usage: ${synopsis(command)}`);
  const extra = positionals[command.positionals.length];
  if (extra !== undefined && !command.positionals.some(({ term }) => term.includes("...")))
    return misuse(`${JSON.stringify(extra)} is one argument too many. Usage: ${synopsis(command)}`);
  return Either.right([command.name, ...flags, ...(positionals.length > 0 ? ["--", ...positionals] : [])]);
};

/** Gives the text that a command line asks for, or else its words as @effect/cli should have them. */
export const readWords = ([first, ...rest]: ReadonlyArray<string>, version: string): Outcome => {
  if (first === "--version") return Either.right(version);
  const commands = describeCommands();
  if (first === undefined) return misuse(`Name a command.\n\n${mainHelp(commands)}`);
  const wantsHelp = HELP.includes(first) || first === "help";
  const name = wantsHelp ? rest[0] : first;
  if (name === undefined) return Either.right(mainHelp(commands));
  const command = commands.find((candidate) => candidate.name === name);
  if (command === undefined)
    return unknown(
      "command",
      name,
      commands.map((known) => known.name),
      "ddcmp",
    );
  return arrange(command, wantsHelp ? HELP : rest);
};
