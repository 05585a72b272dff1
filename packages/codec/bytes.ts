import { areUint8ArraysEqual, uint8ArrayToHex } from "uint8array-extras";

/** Joins byte arrays into a new one. The library's check of each part's type costs more than copying a small one. @internal */
export const concatBytes = (parts: ReadonlyArray<Uint8Array>): Uint8Array => {
  const all = new Uint8Array(parts.reduce((size, part) => size + part.length, 0));
  let at = 0;
  for (const part of parts) {
    all.set(part, at);
    at += part.length;
  }
  return all;
};

/** Whether two byte arrays hold the same bytes. @internal */
export const equalBytes = (a: Uint8Array, b: Uint8Array): boolean => areUint8ArraysEqual(a, b);

/** Lower-case hexadecimal, two digits a byte, with no separator. */
export const toHex = (bytes: Uint8Array): string => uint8ArrayToHex(bytes);
