import * as Either from "effect/Either";
import { LineError } from "./line.ts";

/** A line address taken apart: `SCHEME:TARGET?NAME=VALUE&...`. */
export interface LineAddress {
  /** The address as it was given. */
  readonly text: string;
  readonly scheme: string;
  /** What follows the scheme and any `//`, such as `HOST:PORT` or a device's path. */
  readonly target: string;
  readonly options: ReadonlyMap<string, string>;
}

/** The error for an address that cannot be used. The address is quoted, so that it stays text. @internal */
export const badAddress = (text: string, cause: string): LineError =>
  new LineError({ reason: "bad-address", message: `Bad line address ${JSON.stringify(text)}: ${cause}` });

/** Splits an address. Whether its scheme and options exist is for the scheme to say. */
export const parseLineAddress = (text: string): Either.Either<LineAddress, LineError> => {
  if (/\p{Cc}/u.test(text)) return Either.left(badAddress(text, "it holds a control character"));
  const [, scheme, target = "", query = ""] =
    /^([a-z][a-z0-9-]*):(?:\/\/)?([^?]*)(?:\?(.*))?$/i.exec(text.trim()) ?? [];
  if (scheme === undefined) return Either.left(badAddress(text, "it does not start with a scheme"));
  const options = new Map<string, string>();
  for (const pair of query.split("&").filter((part) => part !== "")) {
    const [name = "", ...value] = pair.split("=");
    if (options.has(name)) return Either.left(badAddress(text, `option ${name} is given twice`));
    options.set(name, value.join("="));
  }
  return Either.right({ text: text.trim(), scheme: scheme.toLowerCase(), target, options });
};
