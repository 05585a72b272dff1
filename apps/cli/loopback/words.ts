export { count } from "../shared/words.ts";

export const figure = (amount: number): string => amount.toLocaleString("en-US");

export const seconds = (amount: number): string => `${amount.toFixed(amount < 1 ? 2 : 1)} s`;
