const REFLECTED_POLYNOMIAL = 0xa001;
const SLICES = 8;

/** Row k holds the CRC of each byte value followed by k zero bytes. */
const TABLE = Uint16Array.from({ length: SLICES * 256 }, (_, index) => {
  let crc = index & 0xff;
  for (let bit = 8 * ((index >> 8) + 1); bit > 0; bit--)
    crc = crc & 1 ? (crc >>> 1) ^ REFLECTED_POLYNOMIAL : crc >>> 1;
  return crc;
});

const byTable = (bytes: Uint8Array, start: number, end: number): number => {
  let crc = 0;
  let at = start;
  for (; at + SLICES <= end; at += SLICES) {
    crc =
      (TABLE[0x700 + (((bytes[at] as number) ^ crc) & 0xff)] as number) ^
      (TABLE[0x600 + ((bytes[at + 1] as number) ^ (crc >>> 8))] as number) ^
      (TABLE[0x500 + (bytes[at + 2] as number)] as number) ^
      (TABLE[0x400 + (bytes[at + 3] as number)] as number) ^
      (TABLE[0x300 + (bytes[at + 4] as number)] as number) ^
      (TABLE[0x200 + (bytes[at + 5] as number)] as number) ^
      (TABLE[0x100 + (bytes[at + 6] as number)] as number) ^
      (TABLE[bytes[at + 7] as number] as number);
  }
  for (; at < end; at++) crc = (crc >>> 8) ^ (TABLE[(crc ^ (bytes[at] as number)) & 0xff] as number);
  return crc;
};

/** The degree of the polynomial, and so the number of words that folding leaves. */
const DEGREE = 16;
const LEAST_TO_FOLD = 256;
const MOST_TO_FOLD = 16_400;
/** The message goes after 16 words that stay zero. */
const words = new Int32Array(DEGREE + MOST_TO_FOLD / 4);
const wordBytes = new Uint8Array(words.buffer);

/**
 * The polynomial's 32nd power is x^512 + x^480 + x^64 + 1: the same taps, a 32-bit word apart. Dividing by that takes
 * three XORs a word, and leaves 64 bytes that have the same CRC as the whole.
 */
const byFolding = (bytes: Uint8Array, start: number, end: number): number => {
  // Leading zeros do not change this CRC, so they pad the message to whole words.
  const padding = (start - end) & 3;
  const remainder = (end - start + padding) >> 2;
  words[DEGREE] = 0;
  wordBytes.set(end - start === bytes.length ? bytes : bytes.subarray(start, end), 4 * DEGREE + padding);
  let previous = 0;
  for (let at = DEGREE; at < remainder; at++) {
    previous ^= (words[at] as number) ^ (words[at - 14] as number) ^ (words[at - 16] as number);
    words[at] = previous;
  }
  for (let at = remainder; at < remainder + DEGREE; at++) {
    const middleTap = at - 14 < remainder ? (words[at - 14] as number) : 0;
    words[at] = (words[at] as number) ^ previous ^ middleTap ^ (words[at - 16] as number);
    previous = 0;
  }
  return byTable(wordBytes, 4 * remainder, 4 * (remainder + DEGREE));
};

/**
 * DDCMP's CRC-16 of `bytes[start..end)`. A block followed by its CRC, low byte first, gives 0.
 *
 * @example
 * crc16(new TextEncoder().encode("123456789")); // 0xbb3d
 */
export const crc16 = (bytes: Uint8Array, start = 0, end: number = bytes.length): number =>
  end - start >= LEAST_TO_FOLD && end - start <= MOST_TO_FOLD
    ? byFolding(bytes, start, end)
    : byTable(bytes, start, end);
