import { type Diagnostics, quote } from "../grammar/diagnostics.ts";
import { evaluate, isName, NotANumber } from "./c-expression.ts";
import { type CLine, cTokens, readCLines } from "./c-lines.ts";
import { type Budget, expand, type Macro } from "./c-macros.ts";

export interface CSource {
  readonly file: string;
  readonly text: string;
}

/** Gives the file that an `#include` names, unless it is absent or has been read. */
export type Include = (name: string, from: string) => CSource | undefined;

interface Conditional {
  readonly opening: CLine;
  /** "done" once a branch has been taken, and inside a branch that is itself skipped. */
  state: "taking" | "seeking" | "done";
  /** Whether this branch, or one around it, is under a plain `#if 0`. */
  isDead: boolean;
}

/** Tokens that expansion may handle: this many, and a few more for each character read. */
const BASE_BUDGET = 1_000_000;
const MOST_INCLUDE_DEPTH = 64;

/** The most differing definitions of one macro that are compared. */
export const MOST_RIVALS = 4;

/** Gathers the macros of C files as a compiler would, with no macro defined beforehand. */
export class Preprocessor {
  /** Each name's differing definitions since its last `#undef`. */
  readonly macros = new Map<string, Macro[]>();
  /** Definitions in branches that another platform would take. */
  readonly skipped = new Map<string, Macro>();
  /** Names that C code gives a value to, as in an enum. */
  readonly assigned = new Map<string, CLine>();
  readonly budget: Budget = { tokens: BASE_BUDGET };
  readonly #diagnostics: Diagnostics;
  readonly #include: Include;
  #depth = 0;

  constructor(diagnostics: Diagnostics, include: Include) {
    this.#diagnostics = diagnostics;
    this.#include = include;
  }

  read({ file, text }: CSource): void {
    this.budget.tokens += 2 * text.length;
    const stack: Conditional[] = [];
    for (const line of readCLines(text, file, this.#diagnostics)) {
      const [, directive = "", rest = ""] = /^#\s*(\w*)\s*(.*)/s.exec(line.text) ?? [];
      const top = stack.at(-1);
      if (/^(if|ifn?def|elif|else|endif)$/.test(directive)) this.#branch(stack, directive, rest, line);
      else if (top === undefined || top.state === "taking") this.#obey(directive, rest, line);
      else if (directive === "define" && !top.isDead) this.skipped.set(...parseDefine(rest, line));
    }
    for (const { opening } of stack) this.#diagnostics.fail(opening, "this #if has no #endif");
  }

  #branch(stack: Conditional[], directive: string, rest: string, line: CLine): void {
    const top = stack.at(-1);
    if (directive.startsWith("if")) {
      const isLive = top === undefined || top.state === "taking";
      const state = !isLive ? "done" : this.#holds(directive, rest, line) ? "taking" : "seeking";
      stack.push({ opening: line, state, isDead: top?.isDead === true || rest === "0" });
    } else if (top === undefined) this.#diagnostics.fail(line, `this #${directive} has no #if`);
    else if (directive === "endif") stack.pop();
    else {
      top.isDead = stack.at(-2)?.isDead === true;
      if (top.state !== "seeking") top.state = "done";
      else if (directive === "else" || this.#holds(directive, rest, line)) top.state = "taking";
    }
  }

  #holds(directive: string, rest: string, line: CLine): boolean {
    if (directive.endsWith("def")) return this.macros.has(cTokens(rest)[0] ?? "") === (directive === "ifdef");
    const answered = rest.replace(/\bdefined\b\s*(?:\(\s*([\w$]+)\s*\)|([\w$]+))/g, (_, inner, bare) =>
      this.macros.has(inner ?? bare) ? " 1 " : " 0 ",
    );
    try {
      const tokens = expand(cTokens(answered), (name) => this.macros.get(name)?.at(-1), this.budget);
      return evaluate(tokens.map((token) => (isName(token) ? "0" : token))) !== 0n;
    } catch (error) {
      if (!(error instanceof NotANumber)) throw error;
      this.#diagnostics.warn(line, `this #${directive} is taken as false, since ${error.message}`);
      return false;
    }
  }

  #obey(directive: string, rest: string, line: CLine): void {
    if (directive === "define") this.#define(...parseDefine(rest, line));
    else if (directive === "undef") this.macros.delete(rest);
    else if (directive === "error") this.#diagnostics.warn(line, `reached #error ${quote(rest)}`);
    else if (directive === "include") this.#follow(rest.slice(1, -1), line);
    else
      for (const [name] of line.text.matchAll(/\b[A-Z]\w*(?=\s*(?:[=,}]|$))/g)) this.assigned.set(name, line);
  }

  #define(name: string, macro: Macro): void {
    const rivals = this.macros.get(name) ?? [];
    const differs = ({ body }: Macro): boolean =>
      body.length !== macro.body.length || body.some((token, index) => token !== macro.body[index]);
    this.macros.set(name, [...rivals.filter(differs).slice(0, MOST_RIVALS - 1), macro]);
  }

  #follow(name: string, line: CLine): void {
    if (this.#depth === MOST_INCLUDE_DEPTH) {
      this.#diagnostics.fail(line, `#include nests more than ${MOST_INCLUDE_DEPTH} deep`);
      return;
    }
    const source = this.#include(name, line.file);
    this.#depth++;
    if (source !== undefined) this.read(source);
    this.#depth--;
  }
}

const parseDefine = (rest: string, { file, line, column }: CLine): [string, Macro] => {
  const [, name = "", parameters, body = ""] = /^([\w$]*)(?:\(([^)]*)\))?(.*)/s.exec(rest) ?? [];
  return [
    name,
    { file, line, column, parameters: parameters?.split(",").map((p) => p.trim()), body: cTokens(body) },
  ];
};
