import { areUint8ArraysEqual, concatUint8Arrays, uint8ArrayToHex } from "uint8array-extras";

/** Joins byte arrays into a new one. @internal */
export const concatBytes = (parts: ReadonlyArray<Uint8Array>): Uint8Array => concatUint8Arrays([...parts]);

/** Whether two byte arrays hold the same bytes. @internal */
export const equalBytes = (a: Uint8Array, b: Uint8Array): boolean => areUint8ArraysEqual(a, b);

/** Lower-case hexadecimal, two digits a byte, with no separator. */
export const toHex = (bytes: Uint8Array): string => uint8ArrayToHex(bytes);
