/** The synchronisation byte that may precede a frame. @internal */
export const SYN = 0x96;
/** The fill byte that may follow a frame. @internal */
export const DEL = 0xff;
/** The most data bytes that a frame's 14-bit count allows. */
export const MAX_MESSAGE_SIZE = 16_383;

export const HEADER_SIZE = 8;
export const CRC_SIZE = 2;
export const StartByte = { data: 0x81, control: 0x05, maintenance: 0x90 } as const;
export const ControlType = { ACK: 1, NAK: 2, REP: 3, STRT: 6, STACK: 7 } as const;
export const QSYNC_BIT = 0x40;
export const SELECT_BIT = 0x80;
/** Byte 2 below the flags: the top of the count, or a control frame's subtype. */
export const SUBTYPE_MASK = 0x3f;

/** Why a station sends NAK. */
export const NakReason = {
  headerCrc: 1,
  dataCrc: 2,
  repResponse: 3,
  noBuffer: 8,
  overrun: 9,
  tooLong: 16,
  headerFormat: 17,
} as const;
/** One of the seven NAK reasons that DDCMP defines. */
export type NakReason = (typeof NakReason)[keyof typeof NakReason];

/** Header fields that a full-duplex, point-to-point link does not act on. */
export interface FrameFlags {
  readonly select: boolean;
  readonly qsync: boolean;
  readonly address: number;
}

type FrameFields =
  | { readonly _tag: "DATA"; readonly resp: number; readonly num: number; readonly data: Uint8Array }
  | { readonly _tag: "ACK"; readonly resp: number }
  | { readonly _tag: "NAK"; readonly resp: number; readonly reason: number }
  | { readonly _tag: "REP"; readonly num: number }
  | { readonly _tag: "STRT" }
  | { readonly _tag: "STACK" }
  | { readonly _tag: "MAINT"; readonly data: Uint8Array };

/** A DDCMP frame. Flags that are left out take the values that the protocol asks for. */
export type Frame = FrameFields & Partial<FrameFlags>;

/** The name of a kind of frame. */
export type FrameName = Frame["_tag"];

/** A frame as it was read. `resp` and `num` hold header bytes 3 and 4 even where its kind leaves them unused. */
export type ReceivedFrame = FrameFields & FrameFlags & { readonly resp: number; readonly num: number };

/** Bytes that began a frame but did not make a good one. */
export interface DamagedFrame {
  readonly _tag: "DAMAGED";
  readonly fault: "header-crc" | "header-format" | "data-crc" | "truncated";
  /** Present when the header's CRC was good and it announced data, so that its numbers can be trusted. */
  readonly header?: Extract<ReceivedFrame, { _tag: "DATA" | "MAINT" }>;
}
