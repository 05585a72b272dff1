const REFLECTED_POLYNOMIAL = 0xa001;

const TABLE = Uint16Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ REFLECTED_POLYNOMIAL : crc >>> 1;
  return crc;
});

/**
 * DDCMP's CRC-16 of `bytes[start..end)`. A block followed by its CRC, low byte first, gives 0.
 *
 * @example
 * crc16(new TextEncoder().encode("123456789")); // 0xbb3d
 */
export const crc16 = (bytes: Uint8Array, start = 0, end: number = bytes.length): number => {
  let crc = 0;
  for (let at = start; at < end; at++) {
    crc = (crc >>> 8) ^ (TABLE[(crc ^ (bytes[at] as number)) & 0xff] as number);
  }
  return crc;
};
