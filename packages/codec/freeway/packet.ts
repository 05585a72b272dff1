/** The bytes of the TSI header, which starts every packet. @internal */
export const TSI_HEADER_SIZE = 20;
/** The bytes of the Freeway header, which starts the data of every TSI data packet. @internal */
export const FREEWAY_HEADER_SIZE = 44;
/** The largest `maxBufSize`: a Bind carries it in 16 bits. */
export const TSI_MAX_BUF_SIZE = 0xffff;

export const BIND_SIZE = 10;
export const SHARED_HEADER_SIZE = 12;
export const PRIVATE_HEADER_SIZE = 20;

/** Offsets from the start of a packet. Every field is big-endian. */
export const Offset = {
  headerLength: 0,
  dataLength: 4,
  sequence: 8,
  tsiType: 12,
  tsiCommand: 14,
  bindMaxBufSize: 20,
  bindHeaderLength: 22,
  sharedSize: 28,
  privateSize: 30,
  type: 32,
  command: 34,
  status: 36,
  clientSession: 38,
  session: 40,
  data: 64,
} as const;

export const TsiType = { control: 1, data: 2 } as const;
export const TsiCommand = { Bind: 1, Unbind: 2, UnbindForce: 3, Ack: 6, Nak: 7 } as const;

/**
 * `usFWCommand` in a control packet. Those from 0x8001 are ours, and a client sends them only to our server.
 * @internal
 */
export const FreewayControl = {
  openSession: 1,
  closeSession: 2,
  setTime: 3,
  getTime: 4,
  getVersion: 5,
  /** Resets the board that the data names. How an original `dlControl` travels is not published. */
  resetIcp: 0x8001,
  /** Open Session, with a word before the name: the most ICP data that the session takes in one packet. */
  openLimitedSession: 0x8002,
  /** Keeps a session's received messages on the board. It has no response. */
  holdMessages: 0x8003,
  /** Undoes `holdMessages`. It has no response. */
  releaseMessages: 0x8004,
  /** Open Session with a label and a choice of features. A server that lacks it answers with `badCommand`. */
  openExtendedSession: 0x8005,
  /** Acknowledges messages that a session has handed over. It has no response. */
  confirmMessages: 0x8006,
  /** From the server: a link's health has changed. */
  linkHealth: 0x8007,
} as const;

/** `usFWStatus`. `resetRefused` is ours, and answers only `resetIcp`. @internal */
export const FreewayStatus = {
  ok: 0,
  unknownIcp: 1,
  icpNotOperational: 2,
  sessionTableFull: 3,
  badSession: 4,
  badType: 5,
  badCommand: 6,
  sessionEnded: 7,
  icpOffline: 8,
  shortData: 9,
  invalidData: 10,
  noFreeNode: 11,
  resetRefused: 0x8001,
} as const;

const STATUS_WORDS = new Map<number, string>([
  [FreewayStatus.ok, "success"],
  [FreewayStatus.unknownIcp, "no board has that name"],
  [FreewayStatus.icpNotOperational, "the board is not operational"],
  [FreewayStatus.sessionTableFull, "the server's session table is full"],
  [FreewayStatus.badSession, "the session is not one of this connection's"],
  [FreewayStatus.badType, "the packet type is not supported"],
  [FreewayStatus.badCommand, "the command is not supported"],
  [FreewayStatus.sessionEnded, "the session has ended"],
  [FreewayStatus.icpOffline, "the board is off-line"],
  [FreewayStatus.shortData, "the packet is shorter than its ICP header claims"],
  [FreewayStatus.invalidData, "the data is invalid"],
  [FreewayStatus.noFreeNode, "the board has no free node"],
  [FreewayStatus.resetRefused, "another client has a session on the board, or the server allows no resets"],
]);

/** A Freeway status in words, with its number. @internal */
export const describeFreewayStatus = (status: number): string =>
  `${STATUS_WORDS.get(status) ?? "unknown status"} (Freeway status ${status})`;

/** The fields of a Freeway header that mean something. */
export interface FreewayHeader {
  /** `FW_CONTROL` or `FW_DATA`. */
  readonly type: number;
  /** A `FreewayControl`, or one of the `FW_ICP_` codes. */
  readonly command: number;
  /** Meaningful only from a server. */
  readonly status: number;
  /** The client's own number for the session. */
  readonly clientSession: number;
  /** The server's number for the session, 1 to 1024. */
  readonly session: number;
}

/** A TSI data packet: a Freeway header and what follows it. */
export interface FreewayPacket extends FreewayHeader {
  readonly _tag: "Freeway";
  readonly data: Uint8Array;
}

/** One packet on a Freeway TCP connection. */
export type TsiPacket =
  | FreewayPacket
  /** `maxBufSize` is the most bytes that its sender allows after a TSI header. */
  | { readonly _tag: "Bind"; readonly maxBufSize: number; readonly maxHeaderLength: number }
  | { readonly _tag: "Unbind" | "UnbindForce" | "Ack" | "Nak" }
  /** Echo, ACK Data or NAK Data: commands that have numbers and no implementation. */
  | { readonly _tag: "Unimplemented"; readonly command: number };
