const ID = /(?<![\w.#/+$-])[CDEFGHKMNOPRSTUVW][1-9]\d?(?![\w/+])/g;
const DEFINITION = /^\| ([A-Z]\d+) +\|/gm;
/** C0 and C1 are also sets of control characters, and bytes in hexadecimal look like ids. */
const HEX_RUN = /\b[0-9A-Fa-f]{2}(?:[ ,:-]+[0-9A-Fa-f]{2}\b){2,}/g;
/** Where TypeScript cites a rule: in a comment, in a test's name, or as the id of one of `check`'s rules. */
const CITING = /\/\*[\s\S]*?\*\/|(?<=^|\s)\/\/.*|\b(?:test|it|describe)\(\s*["`].*|\bid: "\w+"/gm;

/** The rule ids that a file cites and the protocol page does not define. */
export const undefinedRuleIds = (path: string, text: string, protocolPage: string): string[] => {
  const defined = new Set([...protocolPage.matchAll(DEFINITION)].map(([, id]) => id));
  const prose = path.endsWith(".ts") ? (text.match(CITING) ?? []).join("\n") : text;
  const cited = new Set(prose.replace(HEX_RUN, "").match(ID));
  return [...cited].flatMap((id) =>
    defined.has(id) ? [] : `${path}: docs/protocol.md does not define ${id}`,
  );
};
