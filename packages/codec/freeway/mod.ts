export {
  describeFreewayStatus,
  FREEWAY_HEADER_SIZE,
  FreewayControl,
  type FreewayHeader,
  type FreewayPacket,
  FreewayStatus,
  TSI_HEADER_SIZE,
  type TsiPacket,
} from "./packet.ts";
export { decodeFreewayText, encodeFreewayText } from "./text.ts";
export { TsiDecoder } from "./tsi-decoder.ts";
export { TsiEncoder } from "./tsi-encoder.ts";
