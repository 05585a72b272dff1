import { closest, distance } from "fastest-levenshtein";

/** `; did you mean NAME?` if one of `names` is near `given`, and otherwise nothing. */
export const didYouMean = (given: string, names: ReadonlyArray<string>): string => {
  if (names.length === 0) return "";
  const wanted = given.toLowerCase();
  const folded = names.map((name) => name.toLowerCase());
  const nearest = closest(wanted, folded);
  const isNear = distance(wanted, nearest) <= Math.max(2, nearest.length / 3) || wanted.startsWith(nearest);
  return isNear ? `; did you mean ${names[folded.indexOf(nearest)]}?` : "";
};
