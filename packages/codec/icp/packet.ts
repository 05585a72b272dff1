import * as Either from "effect/Either";
import { DecodeError } from "../decode-error.ts";
import { type ByteOrder, declareLayout, type Layout, type LayoutValue } from "./layout.ts";

const FREEWAY_ARGS = { usFWPacketType: "u16", usFWCommand: "u16", usFWStatus: "u16" } as const;
const ICP_ADDRESS = { usICPClientID: "u16", usICPServerID: "u16" } as const;
const ICP_COMMAND = { usICPCommand: "u16", iICPStatus: "i16", usICPParms: { words: 3 } } as const;
const PROTOCOL = {
  usProtCommand: "u16",
  iProtModifier: "i16",
  usProtLinkID: "u16",
  usProtCircuitID: "u16",
  usProtSessionID: "u16",
  usProtSequence: "u16",
  usProtXParms: { words: 2 },
} as const;

const icpHeader = declareLayout("An ICP header", { ...ICP_ADDRESS, usLength: "u16", ...ICP_COMMAND });
const protocolHeader = declareLayout("A protocol header", PROTOCOL);

/** The fields of the ICP and protocol headers, but for the length. */
export type IcpHeaders = LayoutValue<typeof ICP_ADDRESS & typeof ICP_COMMAND & typeof PROTOCOL>;

/** `DLI_OPT_ARGS` (figure 2-3). */
export type DliOptArgs = LayoutValue<typeof FREEWAY_ARGS> & IcpHeaders;

/** `DLI_OPT_ARGS` as a C program holds it in memory: 36 bytes. */
export const dliOptArgsLayout: Layout<DliOptArgs> = declareLayout("DLI_OPT_ARGS", {
  ...FREEWAY_ARGS,
  ...ICP_ADDRESS,
  ...ICP_COMMAND,
  ...PROTOCOL,
});

/** What a client and a board send each other. */
export interface IcpPacket extends IcpHeaders {
  /** What `pBuf` holds, with any spare bytes. Words in it are in the client's byte order. */
  readonly data: Uint8Array;
}

/** The size of the ICP and protocol headers together. @internal */
export const ICP_HEADERS_SIZE: number = icpHeader.size + protocolHeader.size;

/** How many unused bytes come before a message, before `CONFIG_TYPE`, and in every `DLI_PROT_RECV_DATA`. */
export const SPARE_BYTES = 16;

const NO_DATA = new Uint8Array(0);
const ZERO_PARMS = Object.freeze([0, 0, 0]);
const ZERO_X_PARMS = Object.freeze([0, 0]);
const LITTLE_ENDIAN_MARK = 0x4000;

/** Makes a packet. Fields that are left out are zero, and other properties of `fields` are dropped. */
export const icpPacket = (fields: Partial<IcpPacket>): IcpPacket => ({
  usICPClientID: fields.usICPClientID ?? 0,
  usICPServerID: fields.usICPServerID ?? 0,
  usICPCommand: fields.usICPCommand ?? 0,
  iICPStatus: fields.iICPStatus ?? 0,
  usICPParms: fields.usICPParms ?? ZERO_PARMS,
  usProtCommand: fields.usProtCommand ?? 0,
  iProtModifier: fields.iProtModifier ?? 0,
  usProtLinkID: fields.usProtLinkID ?? 0,
  usProtCircuitID: fields.usProtCircuitID ?? 0,
  usProtSessionID: fields.usProtSessionID ?? 0,
  usProtSequence: fields.usProtSequence ?? 0,
  usProtXParms: fields.usProtXParms ?? ZERO_X_PARMS,
  data: fields.data ?? NO_DATA,
});

/** A copy of `bytes` behind the 16 spare bytes. @internal */
export const withSpareBytes = (bytes: Uint8Array): Uint8Array => {
  const data = new Uint8Array(SPARE_BYTES + bytes.length);
  data.set(bytes, SPARE_BYTES);
  return data;
};

/** The `iICPStatus` by which a client declares its byte order in each request. @internal */
export const byteOrderMark = (order: ByteOrder): number => (order === "little" ? LITTLE_ENDIAN_MARK : 0);

/** The byte order that a request's `iICPStatus` declares. @internal */
export const markedByteOrder = (iICPStatus: number): ByteOrder =>
  iICPStatus & LITTLE_ENDIAN_MARK ? "little" : "big";

/**
 * Writes a packet at `offset`, which needs room for `ICP_HEADERS_SIZE` and the data, and returns the offset that
 * follows. The ICP header is big-endian, and the protocol header is in the client's `order`.
 * @internal
 */
export const encodeIcpPacketInto = (
  packet: IcpPacket,
  order: ByteOrder,
  bytes: Uint8Array,
  offset: number,
): number => {
  const { usICPClientID, usICPServerID, usICPCommand, iICPStatus, usICPParms, data } = packet;
  const usLength = protocolHeader.size + data.length;
  if (usLength > 0xffff) throw new RangeError(`An ICP packet cannot hold ${data.length} bytes of data`);
  const header = { usICPClientID, usICPServerID, usLength, usICPCommand, iICPStatus, usICPParms };
  const dataAt = protocolHeader.write(packet, bytes, icpHeader.write(header, bytes, offset, "big"), order);
  bytes.set(data, dataAt);
  return dataAt + data.length;
};

/** A packet's bytes. Throws a `RangeError` if its data passes the 65,519 bytes that the length field allows. */
export const encodeIcpPacket = (packet: IcpPacket, order: ByteOrder): Uint8Array => {
  const bytes = new Uint8Array(ICP_HEADERS_SIZE + packet.data.length);
  encodeIcpPacketInto(packet, order, bytes, 0);
  return bytes;
};

/**
 * Reads a packet, whose data is a view of `bytes`. Bytes past its length are ignored. Leave `order` out for a
 * request, which declares its own.
 */
export const decodeIcpPacket = (
  bytes: Uint8Array,
  order?: ByteOrder,
): Either.Either<IcpPacket, DecodeError> => {
  const refuse = (message: string): Either.Either<never, DecodeError> =>
    Either.left(new DecodeError({ message }));
  if (bytes.length < ICP_HEADERS_SIZE) {
    return refuse(`An ICP packet needs ${ICP_HEADERS_SIZE} bytes, not ${bytes.length}`);
  }
  const icp = icpHeader.read(bytes, 0, "big");
  const arrived = bytes.length - icpHeader.size;
  if (icp.usLength < protocolHeader.size || icp.usLength > arrived) {
    return refuse(
      `The ICP header's length must be from ${protocolHeader.size} to ${arrived}, not ${icp.usLength}`,
    );
  }
  const protocol = protocolHeader.read(bytes, icpHeader.size, order ?? markedByteOrder(icp.iICPStatus));
  const data = bytes.subarray(ICP_HEADERS_SIZE, icpHeader.size + icp.usLength);
  return Either.right(icpPacket(Object.assign(icp, protocol, { data })));
};
