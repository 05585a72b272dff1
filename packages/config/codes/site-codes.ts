import { type CodeName, type Codes, codeNames, codeOrigin, codeProblems, defaultCodes } from "@ddcmp/codec";
import type { ConfigPlace } from "../grammar/diagnostics.ts";

/** The codes that a site has given numbers to. */
export type SiteCodes = Partial<Codes>;

/**
 * The codes that neither a manual nor the site gives, whose numbers original equipment will not share.
 * @internal
 */
export const codesStillOurs = (siteCodes: SiteCodes): ReadonlyArray<CodeName> =>
  codeNames.filter((name) => codeOrigin(name) === "ours" && siteCodes[name] === undefined);

/** Reports each clash and each number that does not fit its field, at a place where the site set it. */
export const checkSiteCodes = (
  siteCodes: SiteCodes,
  placeOf: (name: CodeName) => ConfigPlace,
  fail: (place: ConfigPlace, message: string) => void,
): void => {
  for (const problem of codeProblems({ ...defaultCodes, ...siteCodes })) {
    const named = codeNames.filter((name) => problem.split(" ").includes(name));
    const unset = named.find((name) => siteCodes[name] === undefined);
    const hint = unset === undefined ? "" : `; ${unset} still has its default number, so give the site's too`;
    fail(placeOf(named.findLast((name) => name !== unset) as CodeName), problem + hint);
  }
};
