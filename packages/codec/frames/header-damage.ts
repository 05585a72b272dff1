import { crc16 } from "./crc16.ts";
import { ControlType, CRC_SIZE, HEADER_SIZE, StartByte, SUBTYPE_MASK } from "./frame.ts";
import { isStartByte, readCount } from "./read-header.ts";

const BITS = Array.from({ length: 8 * HEADER_SIZE }, (_, bit) => bit);
const CONTROL_TYPES = new Set<number | undefined>(Object.values(ControlType));

const flipped = (header: Uint8Array, ...bits: number[]): Uint8Array => {
  const copy = Uint8Array.from(header);
  for (const bit of bits) copy[bit >> 3] = (copy[bit >> 3] as number) ^ (1 << (bit & 7));
  return copy;
};

/** The CRC is linear, so what it leaves over a damaged header depends only on which bits were flipped. */
const REMAINDERS = BITS.map((bit) => crc16(flipped(new Uint8Array(HEADER_SIZE), bit)));
const BIT_BY_REMAINDER = new Map(REMAINDERS.map((remainder, bit) => [remainder, bit]));

export const announcesData = (header: Uint8Array): boolean =>
  header[0] === StartByte.data || header[0] === StartByte.maintenance;

/** The length of the whole frame, if one flipped bit explains its header. Two flipped bits never look like one. */
export const locateEnd = (header: Uint8Array): number | undefined => {
  const bit = BIT_BY_REMAINDER.get(crc16(header));
  if (bit === undefined) return undefined;
  const mended = flipped(header, bit);
  if (!isStartByte(mended[0] as number)) return undefined;
  return HEADER_SIZE + (announcesData(mended) ? readCount(mended, 0) + CRC_SIZE : 0);
};

/** The most data that the header announces as it stands, or with any two bits mended; 0 if it announces none. */
export const longestCount = (header: Uint8Array): number => {
  const remainder = crc16(header);
  let longest = announcesData(header) ? Math.max(1, readCount(header, 0)) : 0;
  for (const bit of BITS) {
    const other = BIT_BY_REMAINDER.get(remainder ^ (REMAINDERS[bit] as number));
    if (other === undefined) continue;
    const mended = flipped(header, bit, other);
    if (announcesData(mended)) longest = Math.max(longest, readCount(mended, 0));
  }
  return longest;
};

/** Whether the first three bytes are those of a control frame, which has no data to hide a frame in. */
export const beginsAsControl = (header: Uint8Array): boolean =>
  header[0] === StartByte.control &&
  CONTROL_TYPES.has(header[1]) &&
  (header[1] === ControlType.NAK || ((header[2] as number) & SUBTYPE_MASK) === 0);
