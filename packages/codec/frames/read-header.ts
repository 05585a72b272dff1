import {
  ControlType,
  type DamagedFrame,
  QSYNC_BIT,
  type ReceivedFrame,
  SELECT_BIT,
  StartByte,
  SUBTYPE_MASK,
} from "./frame.ts";

export type DataFrame = NonNullable<DamagedFrame["header"]>;

const PLAIN_CONTROL_FRAMES = new Map<number, "ACK" | "REP" | "STRT" | "STACK">(
  (["ACK", "REP", "STRT", "STACK"] as const).map((name) => [ControlType[name], name]),
);

export const isStartByte = (byte: number): boolean =>
  byte === StartByte.data || byte === StartByte.control || byte === StartByte.maintenance;

export const readCount = (bytes: Uint8Array, at: number): number =>
  (bytes[at + 1] as number) | (((bytes[at + 2] as number) & SUBTYPE_MASK) << 8);

/** Reads the header of a data or maintenance frame whose header CRC is known to be good. */
export const readDataFrame = (bytes: Uint8Array, at: number, data: Uint8Array): DataFrame => ({
  _tag: bytes[at] === StartByte.data ? "DATA" : "MAINT",
  resp: bytes[at + 3] as number,
  num: bytes[at + 4] as number,
  select: ((bytes[at + 2] as number) & SELECT_BIT) !== 0,
  qsync: ((bytes[at + 2] as number) & QSYNC_BIT) !== 0,
  address: bytes[at + 5] as number,
  data,
});

/** Reads a control frame whose CRC is known to be good. Flags, address and fill are not checked: peers vary. */
export const readControlFrame = (bytes: Uint8Array, at: number): ReceivedFrame | DamagedFrame => {
  const type = bytes[at + 1] as number;
  const second = bytes[at + 2] as number;
  const subtype = second & SUBTYPE_MASK;
  const select = (second & SELECT_BIT) !== 0;
  const qsync = (second & QSYNC_BIT) !== 0;
  const resp = bytes[at + 3] as number;
  const num = bytes[at + 4] as number;
  const address = bytes[at + 5] as number;
  if (type === ControlType.NAK) return { _tag: "NAK", resp, num, select, qsync, address, reason: subtype };
  const name = PLAIN_CONTROL_FRAMES.get(type);
  if (name === undefined || subtype !== 0) return { _tag: "DAMAGED", fault: "header-format" };
  return { _tag: name, resp, num, select, qsync, address };
};
