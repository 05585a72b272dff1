export { crc16 } from "./crc16.ts";
export { decodeFrame } from "./decode-frame.ts";
export { Deframer } from "./deframer.ts";
export { describeFrame, describeNakReason } from "./describe-frame.ts";
export { encodedLength, encodeFrame, encodeFrameInto } from "./encode-frame.ts";
export {
  type DamagedFrame,
  DEL,
  type Frame,
  type FrameFlags,
  type FrameName,
  MAX_MESSAGE_SIZE,
  NakReason,
  type ReceivedFrame,
  SYN,
} from "./frame.ts";
export { findBadMessage } from "./message-check.ts";
