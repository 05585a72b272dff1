import { type DamagedFrame, type Frame, NakReason } from "./frame.ts";

const NAK_REASONS = new Map<number, string>([
  [NakReason.headerCrc, "header CRC error"],
  [NakReason.dataCrc, "data CRC error"],
  [NakReason.repResponse, "REP response"],
  [NakReason.noBuffer, "no buffer"],
  [NakReason.overrun, "receiver overrun"],
  [NakReason.tooLong, "message too long"],
  [NakReason.headerFormat, "header format error"],
]);

const FAULTS: Record<DamagedFrame["fault"], string> = {
  "header-crc": "header CRC error",
  "header-format": "unknown control type or subtype",
  "data-crc": "data CRC error",
  truncated: "cut short",
};

/** A NAK reason in words. */
export const describeNakReason = (reason: number): string => NAK_REASONS.get(reason) ?? "unknown reason";

/**
 * A frame's name and numbers in one line. It shows no payload, so it is safe to print.
 *
 * @example
 * describeFrame({ _tag: "NAK", resp: 4, reason: 2 }); // "NAK resp=4 reason=2 (data CRC error)"
 */
export const describeFrame = (frame: Frame | DamagedFrame): string => {
  switch (frame._tag) {
    case "DATA":
      return `DATA num=${frame.num} resp=${frame.resp} length=${frame.data.length}`;
    case "MAINT":
      return `MAINT length=${frame.data.length}`;
    case "ACK":
      return `ACK resp=${frame.resp}`;
    case "NAK":
      return `NAK resp=${frame.resp} reason=${frame.reason} (${describeNakReason(frame.reason)})`;
    case "REP":
      return `REP num=${frame.num}`;
    case "DAMAGED": {
      const { header, fault } = frame;
      if (header === undefined) return FAULTS[fault];
      const numbers = header._tag === "DATA" ? ` num=${header.num} resp=${header.resp}` : "";
      return `${header._tag}${numbers}: ${FAULTS[fault]}`;
    }
    default:
      return frame._tag;
  }
};
