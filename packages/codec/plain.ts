// The part of the codec that loads no Effect, for programs that must start quickly.
export { concatBytes, equalBytes, toHex } from "./bytes.ts";
export { describeError } from "./describe-error.ts";
export { crc16 } from "./frames/crc16.ts";
export { Deframer } from "./frames/deframer.ts";
export { describeFrame, describeNakReason } from "./frames/describe-frame.ts";
export { encodeFrame } from "./frames/encode-frame.ts";
export type { DamagedFrame, FrameName, ReceivedFrame } from "./frames/frame.ts";
export { describeMop } from "./mop/describe-mop.ts";
export type { MopMessage } from "./mop/message.ts";
export { readMop } from "./mop/read-mop.ts";
export { count, figure, seconds } from "./words.ts";
