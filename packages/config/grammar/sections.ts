import { type ConfigPlace, type Diagnostics, quote } from "./diagnostics.ts";
import { type Token, tokenize } from "./tokens.ts";

/** `name = value;` as written, without quotes. Its place is that of the name. @internal */
export interface ConfigSetting extends ConfigPlace {
  readonly name: string;
  readonly value: string;
  readonly valueAt: ConfigPlace;
}

/** `name { ... }` as written. Its place is that of the name. @internal */
export interface ConfigSection extends ConfigPlace {
  readonly name: string;
  readonly settings: ReadonlyArray<ConfigSetting>;
}

const placeOf = ({ file, line, column }: Token): ConfigPlace => ({ file, line, column });

const describe = (token: Token): string => (token.kind === "end" ? "the end of the file" : quote(token.text));

/** Reads sections up to the first fault of grammar, since what follows one is rarely worth reporting. */
export const parseSections = (text: string, file: string, diagnostics: Diagnostics): ConfigSection[] => {
  const nextToken = tokenize(text, file, diagnostics);
  let ahead = nextToken();
  const take = (): Token => {
    const taken = ahead;
    ahead = nextToken();
    return taken;
  };
  const isAt = (...kinds: Token["kind"][]): boolean => kinds.includes(ahead.kind);
  const fail = (place: ConfigPlace, message: string): undefined => {
    if (!diagnostics.failed) diagnostics.fail(place, message);
    return undefined;
  };
  const expected = (what: string): undefined => fail(ahead, `expected ${what}, not ${describe(ahead)}`);
  const skipSemicolons = (): void => {
    while (isAt(";")) take();
  };

  const readSetting = (section: Token): ConfigSetting | undefined => {
    if (isAt("end")) return fail(section, `section ${quote(section.text)} is never closed with }`);
    if (!isAt("word")) return expected("a parameter's name or }");
    const name = take();
    if (isAt("{")) return fail(name, `a } is missing before this section, to close ${quote(section.text)}`);
    if (!isAt("=")) return expected(`= after ${quote(name.text)}`);
    const equals = take();
    if (!isAt("word", "string")) return expected(`a value for ${quote(name.text)}`);
    const value = take();
    if (isAt("=") && value.line > equals.line) return fail(equals, `${quote(name.text)} has no value`);
    // The guide's own figure 2-2 leaves a semicolon out, so the end of the line will do.
    if (!isAt(";", "}", "end") && ahead.line === value.line) {
      const hint = value.kind === "word" ? " (a value with spaces or = needs quotes)" : "";
      return expected(`; after the value of ${quote(name.text)}${hint}`);
    }
    return { ...placeOf(name), name: name.text, value: value.text.trim(), valueAt: placeOf(value) };
  };

  const readSection = (): ConfigSection | undefined => {
    if (!isAt("word", "string")) return expected("a section's name");
    const name = take();
    if (name.text.trim() === "") return fail(name, "a section needs a name");
    if (isAt("=")) return fail(name, `${quote(name.text)} is outside any section, such as main { ... }`);
    if (!isAt("{")) return expected(`{ after the section name ${quote(name.text)}`);
    take();
    const settings: ConfigSetting[] = [];
    for (skipSemicolons(); !isAt("}"); skipSemicolons()) {
      const setting = readSetting(name);
      if (setting === undefined) return undefined;
      settings.push(setting);
    }
    take();
    return { ...placeOf(name), name: name.text.trim(), settings };
  };

  const sections: ConfigSection[] = [];
  for (skipSemicolons(); !isAt("end"); skipSemicolons()) {
    const section = readSection();
    if (section === undefined) break;
    sections.push(section);
  }
  return sections;
};
