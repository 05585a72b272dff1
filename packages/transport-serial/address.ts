import type { LineAddress } from "@ddcmp/link";

/** The address that a constructor's options stand for, so that both are checked by the same rules. */
export const addressOf = (scheme: string, target: string, values: object): LineAddress => {
  const options = Object.entries(values)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]): [string, string] => [name, String(value)]);
  const query = options.map((pair) => pair.join("=")).join("&");
  return { text: `${scheme}:${target}${query && `?${query}`}`, scheme, target, options: new Map(options) };
};
