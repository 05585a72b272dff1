import { concatBytes } from "@ddcmp/codec/plain";
import {
  CONTROL,
  CRC_SIZE,
  frameLength,
  HEADER_SIZE,
  isOneGoodFrame,
  isStartByte,
  withCrc,
} from "../headers.ts";
import type { Chunk } from "../reader.ts";
import { CUT_SHORT } from "./tcp.ts";

const COMMAND = 0x11;
const SEND_RAW = 3;
const Status = { good: 0, headerCrc: 1, dataCrc: 2, tooLong: 3 } as const;

/** The framer makes the CRCs of what it sends, whatever the host puts in their place. */
const asSent = (frame: Uint8Array): Uint8Array => {
  if (frame.length < HEADER_SIZE - CRC_SIZE) return frame;
  const header = withCrc(frame.subarray(0, HEADER_SIZE - CRC_SIZE));
  if (frame[0] === CONTROL) return header;
  const end = frameLength(frame) - CRC_SIZE;
  const data = frame.subarray(HEADER_SIZE, end);
  return concatBytes([header, frame.length < end ? data : withCrc(data)]);
};

/** The line's bytes in what follows the Ethernet header of a packet to or from the synchronous framer. */
export const readFramerPacket = (packet: Uint8Array): Chunk | undefined => {
  const length = (packet[0] ?? 0) | ((packet[1] ?? 0) << 8);
  const payload = packet.subarray(2, 2 + length);
  const [first, second] = payload;
  const gap = payload.length < length ? { size: length - payload.length, message: CUT_SHORT } : undefined;
  const chunk = (way: string, bytes: Uint8Array): Chunk => ({
    bytes,
    source: `framer ${way}`,
    isWhole: true,
    gap,
  });
  if (isStartByte(first)) return chunk("sent", asSent(payload));
  if (first === COMMAND) return second === SEND_RAW ? chunk("sent", payload.subarray(2)) : undefined;
  const body = payload.subarray(2);
  if (first === undefined || first > Status.tooLong || second !== 0) return undefined;
  if (first === Status.good) return body[0] === COMMAND ? undefined : chunk("received", body);
  if (first === Status.tooLong)
    return {
      ...chunk("received", body.subarray(0, HEADER_SIZE)),
      gap: { message: "the frame was too long for the framer" },
    };
  if (!isOneGoodFrame(body)) return chunk("received", body);
  // The framer lost its clock, and what seems good is left over in its buffer. Its word counts.
  const hasHeader = first === Status.dataCrc && body[0] !== CONTROL;
  const spoilt = withCrc(body.subarray(0, hasHeader ? -CRC_SIZE : HEADER_SIZE - CRC_SIZE), false);
  return chunk("received", spoilt);
};
