import { type ConfigPlace, quote } from "../grammar/diagnostics.ts";
import { NotANumber } from "./c-expression.ts";

export interface Macro extends ConfigPlace {
  /** Undefined unless the macro takes arguments. */
  readonly parameters: ReadonlyArray<string> | undefined;
  readonly body: ReadonlyArray<string>;
}

export type FindMacro = (name: string) => Macro | undefined;

/** Counts the tokens that expansion may still handle, since a few lines of macros can multiply without end. */
export interface Budget {
  tokens: number;
}

const MOST_DEPTH = 500;

/** Reads the arguments whose `(` is at `open`, and gives the index of their `)`. */
const readArguments = (tokens: ReadonlyArray<string>, open: number): [args: string[][], close: number] => {
  const args: string[][] = [[]];
  for (let index = open + 1, depth = 0; index < tokens.length; index++) {
    const token = tokens[index] as string;
    if (depth === 0 && token === ")") return [args, index];
    if (depth === 0 && token === ",") args.push([]);
    else args.at(-1)?.push(token);
    depth += token === "(" ? 1 : token === ")" ? -1 : 0;
  }
  throw new NotANumber("a ) is missing");
};

/** Replaces macros by their text, as C does: `1 + 2` times 3 is 7. Throws `NotANumber`. */
export const expand = (source: ReadonlyArray<string>, find: FindMacro, budget: Budget): string[] => {
  const open = new Set<string>();

  const spend = (tokens: number): void => {
    budget.tokens -= tokens;
    if (budget.tokens < 0) throw new NotANumber("the macros in these files expand to too much text");
  };

  const substitute = (macro: Macro, args: string[][], depth: number): string[] => {
    const given = new Map(macro.parameters?.map((name, index) => [name, args[index] ?? []]));
    const result: string[] = [];
    spend(given.size);
    macro.body.forEach((token, index) => {
      const argument = given.get(token);
      const [before, after] = [macro.body[index - 1] === "##", macro.body[index + 1] === "##"];
      const parts = argument === undefined ? [token] : before || after ? argument : scan(argument, depth);
      spend(parts.length + 1);
      if (token === "##") return;
      for (const [position, part] of parts.entries()) {
        const pastedTo = before && position === 0 ? (result.pop() ?? "") : "";
        spend(pastedTo.length);
        result.push(pastedTo + part);
      }
    });
    return result;
  };

  const scan = (tokens: ReadonlyArray<string>, depth: number, result: string[] = []): string[] => {
    if (depth > MOST_DEPTH) throw new NotANumber(`its macros nest more than ${MOST_DEPTH} deep`);
    spend(tokens.length);
    for (let index = 0; index < tokens.length; index++) {
      const name = tokens[index] as string;
      const macro = find(name);
      if (macro === undefined || (macro.parameters !== undefined && tokens[index + 1] !== "(")) {
        result.push(name);
        continue;
      }
      if (open.has(name)) throw new NotANumber(`${quote(name)} is defined by itself`);
      let args: string[][] = [];
      if (macro.parameters !== undefined) [args, index] = readArguments(tokens, index + 1);
      const body = substitute(macro, args, depth + 1);
      open.add(name);
      scan(body, depth + 1, result);
      open.delete(name);
    }
    return result;
  };

  return scan(source, 0);
};
