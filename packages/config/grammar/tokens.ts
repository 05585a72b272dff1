import type { ConfigPlace, Diagnostics } from "./diagnostics.ts";

export interface Token extends ConfigPlace {
  readonly kind: "word" | "string" | "{" | "}" | "=" | ";" | "end";
  readonly text: string;
  readonly line: number;
  readonly column: number;
}

/** The longest name or value, in characters. */
const MOST_CHARACTERS = 4096;

/** Any quote of a family closes any other, since editors curl them the wrong way round. */
export const DOUBLE_QUOTES = '"“”„‟″«»';
const SINGLE_QUOTES = "'‘’‚";

const SPACE = /[^\S\n]+/y;
const LINE_COMMENT = /\/\/[^\n]*/y;
const WORD_END = new RegExp(`[\\s{}=;${DOUBLE_QUOTES}${SINGLE_QUOTES}]|/\\*|(?<!:/?)//`, "g");
const DOUBLE_END = new RegExp(`[${DOUBLE_QUOTES}\\n]`, "g");
const SINGLE_END = new RegExp(`[${SINGLE_QUOTES}\\n]`, "g");

/** A comment's closing `//` with a setting or brace hard after it: text pasted without its line breaks. */
const JOINED_LINE = /[^/:]\/\/(?:[{}]|\w{1,64} ?= ?[^\s;]{1,64};)/;

/** Returns a function that gives the next token. After a fault, which it reports, it gives "end". */
export const tokenize = (text: string, file: string, diagnostics: Diagnostics): (() => Token) => {
  let offset = 0;
  let line = 1;
  let lineStart = 0;

  const token = (kind: Token["kind"], value = ""): Token => ({
    kind,
    text: value,
    file,
    line,
    column: offset - lineStart + 1,
  });
  const moveTo = (end: number): void => {
    for (; offset < end; offset++) {
      if (text[offset] !== "\n") continue;
      line++;
      lineStart = offset + 1;
    }
  };
  const search = (pattern: RegExp, from: number): RegExpExecArray | null => {
    pattern.lastIndex = from;
    return pattern.exec(text);
  };
  const stop = (message: string): Token => {
    diagnostics.fail(token("end"), message);
    moveTo(text.length);
    return token("end");
  };
  const take = (kind: Token["kind"], value: string, end: number): Token => {
    if (value.length > MOST_CHARACTERS) return stop(`a name or value may have ${MOST_CHARACTERS} characters`);
    const taken = token(kind, value);
    offset = end;
    return taken;
  };
  const skipLineComment = (comment: string): void => {
    if (JOINED_LINE.test(comment) && !/^\/\/\s*\w+\s*=/.test(comment)) {
      diagnostics.warn(
        token("end"),
        "a comment runs to the end of its line, so what follows its closing // is ignored; is a line break missing?",
      );
    }
    offset += comment.length;
  };
  const takeString = (closing: RegExp): Token => {
    const end = search(closing, offset + 1);
    return end === null || end[0] === "\n"
      ? stop("this quote is not closed on its line")
      : take("string", text.slice(offset + 1, end.index), end.index + 1);
  };

  return () => {
    while (offset < text.length) {
      const first = text.charAt(offset);
      if (first === "\n") moveTo(offset + 1);
      else if (search(SPACE, offset)) offset = SPACE.lastIndex;
      else if (search(LINE_COMMENT, offset)) skipLineComment(text.slice(offset, LINE_COMMENT.lastIndex));
      else if (text.startsWith("/*", offset)) {
        const end = text.indexOf("*/", offset + 2);
        if (end < 0) return stop("this comment is never closed with */");
        moveTo(end + 2);
      } else if (first === "#" || first === "!") return stop(`a comment starts with //, not ${first}`);
      else if (first === "{" || first === "}" || first === "=" || first === ";") {
        return take(first, first, offset + 1);
      } else if (DOUBLE_QUOTES.includes(first)) return takeString(DOUBLE_END);
      else if (SINGLE_QUOTES.includes(first)) return takeString(SINGLE_END);
      else {
        const end = search(WORD_END, offset + 1)?.index ?? text.length;
        return take("word", text.slice(offset, end), end);
      }
    }
    return token("end");
  };
};
