export const figure = (amount: number): string => amount.toLocaleString("en-US");

/** A number with its noun: "1 message", "2,048 bytes". */
export const count = (amount: number, noun: string): string =>
  `${figure(amount)} ${noun}${amount === 1 ? "" : "s"}`;

export const seconds = (amount: number): string => `${amount.toFixed(amount < 1 ? 2 : 1)} s`;
