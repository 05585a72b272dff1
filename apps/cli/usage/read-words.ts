import { COMMANDS } from "../command-list.ts";
import type { Command } from "../shared/command.ts";
import { type Failure, misuse } from "../shared/failure.ts";
import type { Given, Parameter, ParameterTable } from "../shared/flags.ts";
import { type CommandUsage, commandHelp, mainHelp, synopsis, usageOf } from "./help.ts";

const HELP = ["--help", "-h"];

const unknown = async (
  kind: string,
  word: string,
  known: string[],
  helpCommand: string,
): Promise<Failure> => {
  const { closest, distance } = await import("fastest-levenshtein");
  const shown = word.slice(0, 40);
  const nearest = closest(shown, known) ?? "";
  const hint =
    distance(shown, nearest) <= 2 ? `Did you mean ${nearest}?` : `\`${helpCommand} --help\` lists them`;
  return misuse(`Unknown ${kind} ${JSON.stringify(shown)}. ${hint}`);
};

type WordsByParameter = Map<Parameter<unknown>, string[]>;

const dealArguments = (usage: CommandUsage, words: string[], dealt: WordsByParameter): void => {
  const isNeeded = ({ term }: Parameter<unknown>): boolean => !term.startsWith("[");
  for (const [at, parameter] of usage.positionals.entries()) {
    const { term } = parameter;
    if (words.length === 0 && isNeeded(parameter))
      throw misuse(`${term} is missing. Usage: ${synopsis(usage)}`);
    const spare = Math.max(0, words.length - usage.positionals.slice(at + 1).filter(isNeeded).length);
    const taken = isNeeded(parameter) ? 1 : term.includes("...") ? spare : Math.min(1, spare);
    dealt.set(parameter, words.splice(0, taken));
  }
  if (words.length > 0)
    throw misuse(`${JSON.stringify(words[0])} is one argument too many. Usage: ${synopsis(usage)}`);
};

/** Gives each parameter its words, or nothing if they ask for help. */
const deal = async (
  usage: CommandUsage,
  words: ReadonlyArray<string>,
): Promise<WordsByParameter | undefined> => {
  const flags = new Map(usage.flags.map((flag) => [flag.term.split(" ")[0] as string, flag]));
  const dealt: WordsByParameter = new Map();
  const positionals: string[] = [];
  for (let at = 0; at < words.length; at++) {
    const word = words[at] as string;
    if (HELP.includes(word)) return undefined;
    if (word === "--") {
      positionals.push(...words.slice(at + 1));
      break;
    }
    if (!/^-./.test(word)) {
      positionals.push(word);
      continue;
    }
    const [name = "", ...attached] = word.split("=");
    const flag = flags.get(name);
    if (flag === undefined) throw await unknown("flag", name, [...flags.keys()], `ddcmp ${usage.name}`);
    if (dealt.has(flag) && !flag.term.endsWith("...")) throw misuse(`${name} is given twice`);
    const isSwitch = flag.term === name;
    if (isSwitch && attached.length > 0) throw misuse(`${name} takes no value`);
    const value = isSwitch || attached.length > 0 ? attached.join("=") : words[++at];
    if (value === undefined || value.startsWith("--")) throw misuse(`${name} needs a value: ${flag.term}`);
    dealt.set(flag, [...(dealt.get(flag) ?? []), value]);
  }
  dealArguments(usage, positionals, dealt);
  return dealt;
};

/** Gives the text that a command line asks for, or else its command and values. It throws on misuse. */
export const readWords = async (
  [first, ...rest]: ReadonlyArray<string>,
  version: string,
): Promise<string | { command: Command; given: Given<ParameterTable> }> => {
  if (first === "--version") return version;
  if (first === undefined) throw misuse(`Name a command.\n\n${mainHelp()}`);
  const wantsHelp = HELP.includes(first) || first === "help";
  const name = wantsHelp ? rest[0] : first;
  if (name === undefined) return mainHelp();
  const names = COMMANDS.map((known) => known.name);
  const listed = COMMANDS[names.indexOf(name)];
  if (listed === undefined) throw await unknown("command", name, names, "ddcmp");
  const { default: command } = await listed.load();
  const usage = usageOf(listed, command.parameters);
  const dealt = await deal(usage, wantsHelp ? HELP : rest);
  if (dealt === undefined) return commandHelp(usage);
  const values = Object.entries(command.parameters).map(([key, parameter]) => [
    key,
    parameter.read(dealt.get(parameter) ?? []),
  ]);
  return { command, given: Object.fromEntries(values) };
};
