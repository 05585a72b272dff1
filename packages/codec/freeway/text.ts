/** A board's name or a version, as ASCII with a closing NUL. Other characters become `?`. @internal */
export const encodeFreewayText = (text: string): Uint8Array =>
  new TextEncoder().encode(`${text.replace(/[^ -~]/g, "?")}\0`);

/**
 * Reads a name or version, with or without a closing NUL. A byte that is not printable ASCII becomes `?`.
 * @internal
 */
export const decodeFreewayText = (bytes: Uint8Array): string => {
  const end = bytes.indexOf(0);
  const text = end < 0 ? bytes : bytes.subarray(0, end);
  return Array.from(text, (byte) => (byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : "?")).join("");
};
