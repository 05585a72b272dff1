import * as Either from "effect/Either";
import { areUint8ArraysEqual, concatUint8Arrays, hexToUint8Array, uint8ArrayToHex } from "uint8array-extras";
import { DecodeError } from "./decode-error.ts";

/** Joins byte arrays into a new one. */
export const concatBytes = (parts: ReadonlyArray<Uint8Array>): Uint8Array => concatUint8Arrays([...parts]);

/** Whether two byte arrays hold the same bytes. */
export const equalBytes = (a: Uint8Array, b: Uint8Array): boolean => areUint8ArraysEqual(a, b);

/** Lower-case hexadecimal, two digits a byte, with no separator. */
export const toHex = (bytes: Uint8Array): string => uint8ArrayToHex(bytes);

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
