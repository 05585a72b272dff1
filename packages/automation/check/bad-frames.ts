import { crc16, encodeFrame, type Frame } from "@ddcmp/codec";

const HEADER_BYTES = { type: 1, count: 1, resp: 3 } as const;
const HEADER_CRC = 6;

/** A frame whose last CRC is wrong. */
export const badCrc = (frame: Frame): Uint8Array =>
  encodeFrame(frame).map((byte, at, bytes) => (at === bytes.length - 1 ? byte ^ 1 : byte));

/** A data frame whose count was changed on the way, so that its header CRC is wrong. */
export const badCount = (frame: Frame, count: number): Uint8Array =>
  encodeFrame(frame).with(HEADER_BYTES.count, count);

/** A control frame with one byte changed, and a good CRC. */
export const withHeaderByte = (frame: Frame, field: "type" | "resp", value: number): Uint8Array => {
  const bytes = encodeFrame(frame).with(HEADER_BYTES[field], value);
  new DataView(bytes.buffer).setUint16(HEADER_CRC, crc16(bytes, 0, HEADER_CRC), true);
  return bytes;
};
