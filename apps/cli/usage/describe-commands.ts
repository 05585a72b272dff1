import * as CliConfig from "@effect/cli/CliConfig";
import * as Command from "@effect/cli/Command";
import type { HelpDoc } from "@effect/cli/HelpDoc";
import type { Span } from "@effect/cli/HelpDoc/Span";
import { COMMANDS } from "../command.ts";

/** A flag or an argument, as the help shows it: `--size N`, `[FILE]`. */
export interface Parameter {
  readonly term: string;
  readonly text: string;
}

export interface CommandUsage {
  readonly name: string;
  readonly summary: string;
  readonly positionals: ReadonlyArray<Parameter>;
  readonly flags: ReadonlyArray<Parameter>;
}

const spanText = (span: Span): string => {
  if (span._tag === "Sequence") return spanText(span.left) + spanText(span.right);
  return typeof span.value === "string" ? span.value : spanText(span.value);
};

const parts = (doc: HelpDoc): HelpDoc[] =>
  doc._tag === "Sequence" ? [...parts(doc.left), ...parts(doc.right)] : [doc];

const paragraphs = (doc: HelpDoc): string[] =>
  parts(doc).flatMap((part) => (part._tag === "Paragraph" ? spanText(part.value) : []));

/** @effect/cli puts the type before our description, and how often it may be given after. */
const parameter = ([span, doc]: readonly [Span, HelpDoc]): Parameter => {
  const [, text = "", times = ""] = paragraphs(doc);
  const term = spanText(span)
    .replace(/[<>]/g, "")
    .replace(/ \d+ - \d+$/, "...");
  const isOptional = !term.startsWith("-") && /optional|zero or more|at most/.test(times);
  return { term: isOptional ? `[${term}]` : term, text };
};

/** The commands, read from their own definitions, so that the help cannot differ from what is parsed. */
export const describeCommands = (): CommandUsage[] =>
  (COMMANDS as ReadonlyArray<unknown> as Array<Command.Command<string, unknown, unknown, unknown>>).map(
    (command) => {
      const help = Command.getHelp(command, CliConfig.make({ showBuiltIns: false }));
      const parameters = parts(help).flatMap((part) =>
        part._tag === "DescriptionList" ? part.definitions.map(parameter) : [],
      );
      return {
        name: [...Command.getNames(command)].join(),
        summary: paragraphs(help)[0] ?? "",
        positionals: parameters.filter(({ term }) => !term.startsWith("-")),
        flags: parameters.filter(({ term }) => term.startsWith("-")),
      };
    },
  );
