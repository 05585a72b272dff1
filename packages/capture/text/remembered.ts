const MOST_KEPT = 2048;
const LONGEST_KEPT = 200;

/** `work`, done once for each of the short texts that a log repeats on line after line. */
export const remembered = <A>(work: (text: string) => A): ((text: string) => A) => {
  const results = new Map<string, A>();
  return (text) => {
    if (text.length > LONGEST_KEPT) return work(text);
    const known = results.get(text);
    if (known !== undefined) return known;
    if (results.size === MOST_KEPT) results.clear();
    // A slice of a string keeps the whole of it alive, so what is kept is made from a copy.
    const copy = text.split("").join("");
    const result = work(copy);
    results.set(copy, result);
    return result;
  };
};
