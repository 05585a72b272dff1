import { crc16, DEL, SYN } from "@ddcmp/codec";
import { viewOf } from "../system/abi.ts";

export const ETHERTYPE = 0x6006;
/** How the address of every framer's interface starts. */
export const ADDRESS_PREFIX = "aa:00:03";
/**
 * The most data that fits an Ethernet packet.
 *
 * @internal
 */
export const LARGEST_MESSAGE = 1486;
/** The SYNs that the framer puts before a frame. */
export const SYNS = 8;

const Packet = { to: 0, from: 6, type: 12, length: 14, payload: 16, least: 60 } as const;
/** A received payload starts with a status word. */
const BODY = Packet.payload + 2;
const Report = { state: 1, flags: 2, rate: 6, overruns: 42, result: 46, measuredRate: 50, size: 54 } as const;
const State = { on: 1, clockGood: 4 } as const;
const Flag = { coax: 1, ownClock: 2, loopback: 4, dmc: 32 } as const;
const Status = { good: 0, headerCrc: 1, dataCrc: 2, tooLong: 3 } as const;
const DC1 = 0x11;
const SEND_RAW = 3;
const LONGEST_RAW = 1496;

const ENQ = 0x05;
const START_BYTES: ReadonlyArray<number | undefined> = [ENQ, 0x81, 0x90];
const HEADER_SIZE = 8;
const FLAG_BITS = 0xc0;

/** How the framer is to run. */
export interface FramerSettings {
  readonly rate: number;
  readonly clock: "external" | "internal";
  readonly port: "rs232" | "coax";
  readonly dmc: boolean;
  readonly loopback: boolean;
}

/** The parts of a status report that are in use. */
export interface FramerReport {
  readonly on: boolean;
  readonly clockGood: boolean;
  readonly flags: number;
  readonly rate: number;
  readonly measuredRate: number;
  /** Frames lost for want of a buffer, in all. */
  readonly overruns: number;
  /** What became of the last command: 0 if it was taken. */
  readonly result: number;
}

/** What a packet from the framer says. The bytes of a `Frame` may be damaged, and then show it. */
export type FromFramer =
  | { readonly _tag: "Frame"; readonly bytes: Uint8Array }
  | { readonly _tag: "TooLong" }
  | { readonly _tag: "Report"; readonly report: FramerReport };

/** Whether the rate is the framer's to make, and not a modem's. */
export const makesClock = ({ clock, port, loopback }: FramerSettings): boolean =>
  clock === "internal" || port === "coax" || loopback;

export const startFlags = (settings: FramerSettings): number =>
  (settings.port === "coax" ? Flag.coax : makesClock(settings) ? Flag.ownClock : 0) |
  (settings.loopback ? Flag.loopback : 0) |
  (settings.dmc ? Flag.dmc : 0);

export const STATUS_COMMAND: Uint8Array = Uint8Array.of(DC1, 0);
export const STOP_COMMAND: Uint8Array = Uint8Array.of(DC1, 2);

export const startCommand = (settings: FramerSettings): Uint8Array => {
  const command = Uint8Array.of(DC1, 1, 0, 0, 0, 0, 0, 0);
  viewOf(command).setUint16(2, startFlags(settings), true);
  viewOf(command).setUint32(4, settings.rate, true);
  return command;
};

const hasGoodHeader = (bytes: Uint8Array): boolean =>
  bytes.length >= HEADER_SIZE && START_BYTES.includes(bytes[0]) && crc16(bytes, 0, HEADER_SIZE) === 0;

const isOneGoodFrame = (bytes: Uint8Array): boolean => {
  if (!hasGoodHeader(bytes)) return false;
  if (bytes[0] === ENQ) return bytes.length === HEADER_SIZE;
  const count = viewOf(bytes).getUint16(1, true) & 0x3fff;
  const fits = count > 0 && count <= LARGEST_MESSAGE && bytes.length === HEADER_SIZE + count + 2;
  return fits && crc16(bytes, HEADER_SIZE, bytes.length) === 0;
};

/** The payload that puts these bytes on the wire. */
export const transmitPayload = (bytes: Uint8Array, dmc: boolean): Uint8Array => {
  if (!isOneGoodFrame(bytes)) {
    // The framer makes its own CRCs, which would turn a frame damaged on purpose into a good one with wrong data.
    const raw = [...Array(SYNS).fill(SYN), ...bytes, DEL].slice(0, LONGEST_RAW);
    return Uint8Array.from([DC1, SEND_RAW, ...raw]);
  }
  if (!dmc) return bytes;
  // O2. The firmware means to set these flags, but does so only after it has copied the header.
  const frame = Uint8Array.from(bytes);
  const flags = frame[2] as number;
  frame[2] = frame[0] === ENQ ? flags | FLAG_BITS : flags & ~FLAG_BITS;
  return frame;
};

/** U1, U2. `host` is the interface's address; the framer's own is one more. */
export const encodePacket = (host: Uint8Array, payload: Uint8Array): Uint8Array => {
  const packet = new Uint8Array(Math.max(Packet.least, Packet.payload + payload.length));
  packet.set(host, Packet.to);
  packet[Packet.to + 5] = (host[5] as number) + 1;
  packet.set(host, Packet.from);
  viewOf(packet).setUint16(Packet.type, ETHERTYPE);
  viewOf(packet).setUint16(Packet.length, payload.length, true);
  packet.set(payload, Packet.payload);
  return packet;
};

const readReport = (view: DataView): FramerReport => ({
  on: (view.getUint8(Report.state) & State.on) !== 0,
  clockGood: (view.getUint8(Report.state) & State.clockGood) !== 0,
  flags: view.getUint16(Report.flags, true),
  rate: view.getUint32(Report.rate, true),
  measuredRate: view.getUint32(Report.measuredRate, true),
  overruns: view.getUint32(Report.overruns, true),
  result: view.getUint32(Report.result, true),
});

/** U3, U6. A packet that is not from the framer to `host`, or makes no sense, gives `undefined`. */
export const decodePacket = (host: Uint8Array, packet: Uint8Array): FromFramer | undefined => {
  if (packet.length <= BODY || host.some((byte, index) => packet[Packet.to + index] !== byte))
    return undefined;
  const view = viewOf(packet);
  const end = Packet.payload + view.getUint16(Packet.length, true);
  if (view.getUint16(Packet.type) !== ETHERTYPE || end <= BODY || end > packet.length) return undefined;
  const status = view.getUint16(Packet.payload, true);
  const body = packet.subarray(BODY, end);
  if (status === Status.good && body[0] === DC1)
    return body.length < Report.size ? undefined : { _tag: "Report", report: readReport(viewOf(body)) };
  if (status === Status.tooLong) return { _tag: "TooLong" };
  const isDamaged = status === Status.headerCrc || status === Status.dataCrc;
  if (status === Status.good || (isDamaged && !isOneGoodFrame(body))) return { _tag: "Frame", bytes: body };
  // The clock was lost, and the rest of the buffer is an earlier frame's, whose data and CRC could pass for this one's.
  // A lone start byte is a header error to the link.
  return { _tag: "Frame", bytes: Uint8Array.of(ENQ) };
};
