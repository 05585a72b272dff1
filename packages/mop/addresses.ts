/** One past the highest address that MOP's four bytes can name. */
export const ADDRESS_SPACE = 2 ** 32;

export const isAddress = (value: number): boolean =>
  Number.isInteger(value) && value >= 0 && value < ADDRESS_SPACE;

/** An address as DEC wrote them, and as `decode` shows them. */
export const octal = (address: number): string => `0o${address.toString(8)}`;
