import * as Either from "effect/Either";
import { hexToUint8Array } from "uint8array-extras";
import { DecodeError } from "./decode-error.ts";

/** Reads hexadecimal bytes. Groups of digits may be parted by white space, commas or colons, and start with `0x`. */
export const fromHex = (text: string): Either.Either<Uint8Array, DecodeError> => {
  const groups = text
    .split(/[\s,:]+/)
    .filter((group) => group !== "")
    .map((group) => group.replace(/^0x(?=.)/i, ""));
  const bad = groups.find((group) => group.length % 2 === 1 || /[^0-9a-f]/i.test(group));
  if (bad === undefined) return Either.right(hexToUint8Array(groups.join("")));
  const shown = JSON.stringify(bad.slice(0, 24));
  return Either.left(new DecodeError({ message: `${shown} is not hexadecimal with two digits a byte` }));
};
