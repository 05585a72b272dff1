const digit = (code: number): number => (code & 15) + (code > 64 ? 9 : 0);

/** The bytes of an even number of digits that are known to be hexadecimal. */
export const hexBytes = (digits: string): Uint8Array => {
  const bytes = new Uint8Array(digits.length >> 1);
  for (let at = 0; at < bytes.length; at++)
    bytes[at] = (digit(digits.charCodeAt(2 * at)) << 4) | digit(digits.charCodeAt(2 * at + 1));
  return bytes;
};

/** The digits of a word with its bytes in the other order. */
export const swapped = (digits: string): string => digits.match(/../g)?.reverse().join("") ?? "";

export const isHexPairs = (digits: string): boolean => digits.length % 2 === 0 && !/[^\da-f]/i.test(digits);

/** The bytes of a text that has nothing but groups of digits, or else the first group that is something else. */
export const readGroups = (text: string): Uint8Array | string => {
  const groups = text.split(/[\s,:]+/).map((group) => group.replace(/^0x(?=.)/i, ""));
  return groups.find((group) => !isHexPairs(group)) ?? hexBytes(groups.join(""));
};

export const notHex = (line: number, word: string): string =>
  `line ${line}: ${JSON.stringify(word.slice(0, 24))} is not hexadecimal with two digits a byte`;
