import type { ConfigPlace, Diagnostics } from "../grammar/diagnostics.ts";

/** One line as a C compiler sees it: continuations joined, comments gone. */
export interface CLine extends ConfigPlace {
  readonly text: string;
}

const LEXEME = /\/\*|\/\/[^\n]*|"(?:[^"\\\n]|\\.){0,4096}"?|'(?:[^'\\\n]|\\.){1,4}'|\n/g;

/** Joins continued lines, and pads after each group with marks, which keep the count of lines. */
const JOINED = "\0";
const splice = (text: string): string => {
  let joined = 0;
  return text.replace(/\\[^\S\n]{0,256}\n|\n/g, (found) => {
    const marks = joined;
    joined = found === "\n" ? 0 : joined + 1;
    return found === "\n" ? `${`\n${JOINED}`.repeat(marks)}\n` : "";
  });
};

/** Splits C source into its lines, leaving out the empty ones. */
export const readCLines = (source: string, file: string, diagnostics: Diagnostics): CLine[] => {
  const text = `${splice(source)}\n`;
  const lines: CLine[] = [];
  const lexeme = new RegExp(LEXEME);
  let [line, firstLine, offset, current] = [1, 1, 0, ""];
  for (let found = lexeme.exec(text); found !== null; found = lexeme.exec(text)) {
    current += text.slice(offset, found.index);
    if (found[0] === "\n") {
      const column = current.search(/[^\s\0]/) + 1;
      if (column > 0)
        lines.push({ file, line: firstLine, column, text: current.replaceAll(JOINED, "").trim() });
      [current, firstLine] = ["", ++line];
    } else if (found[0] === "/*") {
      const end = text.indexOf("*/", lexeme.lastIndex);
      if (end < 0) {
        const column = found.index - text.lastIndexOf("\n", found.index);
        diagnostics.fail({ file, line, column }, "this comment is never closed with */");
        break;
      }
      line += text.slice(found.index, end).split("\n").length - 1;
      if (firstLine < line && offset <= found.index && !/[^\s\0]/.test(current))
        [current, firstLine] = ["", line];
      current += " ";
      lexeme.lastIndex = end + 2;
    } else if (!found[0].startsWith("//")) current += found[0];
    offset = lexeme.lastIndex;
  }
  return lines;
};

/** Splits a line into names, numbers, literals and operators. A typeset minus becomes a plain one. */
export const cTokens = (text: string): string[] =>
  text.replace(/[−–]/g, "-").match(/[\w$]+|'(?:[^'\\]|\\.){1,4}'|"[^"]*"?|<<|>>|[<>=!]=|&&|\|\||##|\S/g) ??
  [];
