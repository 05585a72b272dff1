import { crc16 } from "./crc16.ts";
import {
  ControlType,
  CRC_SIZE,
  type Frame,
  HEADER_SIZE,
  MAX_MESSAGE_SIZE,
  QSYNC_BIT,
  SELECT_BIT,
  StartByte,
} from "./frame.ts";

/** The number of bytes that a frame takes on the line, without fill. @internal */
export const encodedLength = (frame: Frame): number =>
  frame._tag === "DATA" || frame._tag === "MAINT" ? HEADER_SIZE + frame.data.length + CRC_SIZE : HEADER_SIZE;

const writeCrc = (crc: number, target: Uint8Array, at: number): number => {
  target[at] = crc;
  target[at + 1] = crc >>> 8;
  return at + CRC_SIZE;
};

const writeHeader = (
  frame: Frame,
  target: Uint8Array,
  at: number,
  startByte: number,
  countOrType: number,
  resp: number,
  num: number,
): number => {
  const flagged = frame._tag === "STRT" || frame._tag === "STACK" || frame._tag === "MAINT";
  const flags = ((frame.select ?? flagged) ? SELECT_BIT : 0) | ((frame.qsync ?? flagged) ? QSYNC_BIT : 0);
  target[at] = startByte;
  target[at + 1] = countOrType;
  target[at + 2] = (countOrType >>> 8) | flags;
  target[at + 3] = resp;
  target[at + 4] = num;
  target[at + 5] = frame.address ?? 1;
  const end = at + HEADER_SIZE - CRC_SIZE;
  return writeCrc(crc16(target, at, end), target, end);
};

const writeData = (data: Uint8Array, target: Uint8Array, at: number): number => {
  if (data.length > MAX_MESSAGE_SIZE) {
    throw new RangeError(`A frame holds at most ${MAX_MESSAGE_SIZE} bytes, not ${data.length}`);
  }
  target.set(data, at);
  return writeCrc(crc16(data), target, at + data.length);
};

/**
 * Writes a frame into `target` at `offset`, and returns the offset after it. Numbers are taken modulo 256.
 * @internal
 */
export const encodeFrameInto = (frame: Frame, target: Uint8Array, offset: number): number => {
  switch (frame._tag) {
    case "DATA": {
      const at = writeHeader(frame, target, offset, StartByte.data, frame.data.length, frame.resp, frame.num);
      return writeData(frame.data, target, at);
    }
    case "MAINT": {
      const at = writeHeader(frame, target, offset, StartByte.maintenance, frame.data.length, 0, 0);
      return writeData(frame.data, target, at);
    }
    case "ACK":
      return writeHeader(frame, target, offset, StartByte.control, ControlType.ACK, frame.resp, 0);
    case "NAK": {
      const typeAndReason = ControlType.NAK | ((frame.reason & 0x3f) << 8);
      return writeHeader(frame, target, offset, StartByte.control, typeAndReason, frame.resp, 0);
    }
    case "REP":
      return writeHeader(frame, target, offset, StartByte.control, ControlType.REP, 0, frame.num);
    default:
      return writeHeader(frame, target, offset, StartByte.control, ControlType[frame._tag], 0, 0);
  }
};

/**
 * A frame's bytes, with its CRCs. Throws a `RangeError` for more than 16,383 bytes of data.
 *
 * @example
 * encodeFrame({ _tag: "ACK", resp: 0 }); // 05 01 00 00 00 01 fc 55
 */
export const encodeFrame = (frame: Frame): Uint8Array => {
  const bytes = new Uint8Array(encodedLength(frame));
  encodeFrameInto(frame, bytes, 0);
  return bytes;
};
