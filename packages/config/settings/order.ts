/** By UTF-16 code unit, in lower case. Unlike `localeCompare`, that is the same on every machine. */
export const byName = (a: { readonly name: string }, b: { readonly name: string }): number => {
  const [first, second] = [a.name.toLowerCase(), b.name.toLowerCase()];
  return first < second ? -1 : first > second ? 1 : 0;
};
