import { encodeFrame, type Frame, type FrameName, MAX_MESSAGE_SIZE } from "@ddcmp/codec";
import { showValue } from "./arguments.ts";
import { usageError } from "./errors.ts";
import { type MessageInput, toBytes } from "./messages.ts";

/** The numbers that each kind of frame needs. */
const NUMBERS: Record<FrameName, ReadonlyArray<string>> = {
  DATA: ["resp", "num"],
  ACK: ["resp"],
  NAK: ["resp", "reason"],
  REP: ["num"],
  STRT: [],
  STACK: [],
  MAINT: [],
};

export const FRAME_NAMES: ReadonlyArray<string> = Object.keys(NUMBERS);

const checkedFrame = (frame: Frame): Frame => {
  if (!FRAME_NAMES.includes(frame._tag)) {
    throw usageError(`Unknown frame ${showValue(frame._tag)}; the frames are ${FRAME_NAMES.join(", ")}`);
  }
  for (const name of NUMBERS[frame._tag]) {
    const [value, most] = [Reflect.get(frame, name), name === "reason" ? 63 : 255];
    if (!Number.isInteger(value) || value < 0 || value > most) {
      throw usageError(`${name} must be a whole number from 0 to ${most}, not ${showValue(value)}`);
    }
  }
  if (frame._tag !== "DATA" && frame._tag !== "MAINT") return frame;
  const data = toBytes(frame.data);
  if (data.length <= MAX_MESSAGE_SIZE) return { ...frame, data };
  throw usageError(`A frame holds at most ${MAX_MESSAGE_SIZE} bytes, not ${data.length}`);
};

/** The bytes of a raw frame. They need not make a good one. */
export const frameBytes = (frame: Frame | MessageInput): Uint8Array => {
  const isFrame = typeof frame === "object" && frame !== null && "_tag" in frame;
  const bytes = isFrame ? encodeFrame(checkedFrame(frame)) : toBytes(frame);
  if (bytes.length === 0) throw usageError("A raw frame needs at least one byte");
  return bytes;
};
