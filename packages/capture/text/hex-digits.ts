const digit = (code: number): number => (code & 15) + 9 * (code >> 6);

/** Looked up, since a branch on each digit of random bytes is slow. */
const IS_HEX = Uint8Array.from({ length: 128 }, (_, code) =>
  Number(/[\da-f]/i.test(String.fromCharCode(code))),
);

export const isHexAt = (text: string, at: number): boolean => IS_HEX[text.charCodeAt(at)] === 1;

/** The bytes of pairs of digits that are known to be hexadecimal, and begin at every `step` characters. */
export const hexBytes = (digits: string, step = 2): Uint8Array => {
  const bytes = new Uint8Array(((digits.length + step - 2) / step) | 0);
  for (let at = 0; at < bytes.length; at++)
    bytes[at] = (digit(digits.charCodeAt(step * at)) << 4) | digit(digits.charCodeAt(step * at + 1));
  return bytes;
};

/** The digits of a word with its bytes in the other order. */
export const swapped = (digits: string): string => {
  let other = "";
  for (let at = 0; at + 1 < digits.length; at += 2) other = digits.slice(at, at + 2) + other;
  return other;
};

export const isHexPairs = (digits: string): boolean => {
  for (let at = 0; at < digits.length; at++) if (!isHexAt(digits, at)) return false;
  return digits.length % 2 === 0;
};

/** The bytes of a text that has nothing but groups of digits, or else the first group that is something else. */
export const readGroups = (text: string): Uint8Array | string => {
  if (isHexPairs(text)) return hexBytes(text);
  const groups = text.split(/[\s,:]+/).map((group) => group.replace(/^0x(?=.)/i, ""));
  return groups.find((group) => !isHexPairs(group)) ?? hexBytes(groups.join(""));
};

export const notHex = (line: number, word: string): string =>
  `line ${line}: ${JSON.stringify(word.slice(0, 24))} is not hexadecimal with two digits a byte`;
