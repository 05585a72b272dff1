export {
  type CodeField,
  type CodeName,
  type Codes,
  codeGroups,
  codeNames,
  codeOrigin,
  codeProblems,
  defaultCodes,
  describeIcpStatus,
  nameOfCode,
} from "./codes.ts";
export type { ByteOrder, Layout } from "./layout.ts";
export {
  type ConfigType,
  configTypeLayout,
  defaultIcpLinkOptions,
  fromConfigType,
  type IcpLinkOptions,
  IcpOptionError,
  icpLinkRates,
  toConfigType,
} from "./link-options.ts";
export {
  type CircuitException,
  CircuitExceptionCode,
  type CircuitExceptionName,
  circuitException,
  IcpModifier,
  isCircuitException,
  ReportedControlType,
} from "./modifiers.ts";
export {
  byteOrderMark,
  type DliOptArgs,
  decodeIcpPacket,
  dliOptArgsLayout,
  encodeIcpPacket,
  encodeIcpPacketInto,
  ICP_HEADERS_SIZE,
  type IcpHeaders,
  type IcpPacket,
  icpPacket,
  markedByteOrder,
  SPARE_BYTES,
  withSpareBytes,
} from "./packet.ts";
export { readCircuitException } from "./read-exception.ts";
export {
  type BufferReport,
  bufferReportLayout,
  decodeStatusReport,
  encodeStatusReport,
  largestWrite,
  type StatisticsReport,
  type StatusReport,
  statisticsReportLayout,
} from "./reports.ts";
