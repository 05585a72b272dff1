import type { ByteOrder } from "../icp/layout.ts";
import { encodeIcpPacketInto, ICP_HEADERS_SIZE, type IcpPacket } from "../icp/packet.ts";
import {
  BIND_SIZE,
  FREEWAY_HEADER_SIZE,
  type FreewayHeader,
  Offset,
  PRIVATE_HEADER_SIZE,
  SHARED_HEADER_SIZE,
  TSI_HEADER_SIZE,
  TSI_MAX_BUF_SIZE,
  TsiCommand,
  type TsiPacket,
  TsiType,
} from "./packet.ts";

/** The most room that is kept from one batch to the next. */
const KEPT_SIZE = 256 * 1024;

/**
 * Gathers numbered packets into one run of bytes, for one write. Data is copied at once. A packet that no
 * `maxBufSize` could allow throws a `RangeError`.
 *
 * @example
 * const encoder = new TsiEncoder();
 * encoder.add({ _tag: "Bind", maxBufSize: 1200, maxHeaderLength: 20 });
 * socket.write(encoder.take());
 */
export class TsiEncoder {
  private bytes = new Uint8Array(0);
  private used = 0;
  private sequence = 0;

  /** The bytes that `take` would give. */
  get size(): number {
    return this.used;
  }

  add(packet: TsiPacket): void {
    if (packet._tag === "Freeway") {
      const at = this.startData(packet, packet.data.length);
      this.bytes.set(packet.data, at);
    } else if (packet._tag === "Bind") {
      const at = this.start(TsiType.control, TsiCommand.Bind, BIND_SIZE, BIND_SIZE);
      this.word(at + Offset.bindMaxBufSize, packet.maxBufSize);
      this.word(at + Offset.bindHeaderLength, packet.maxHeaderLength);
    } else {
      const command = packet._tag === "Unimplemented" ? packet.command : TsiCommand[packet._tag];
      this.start(TsiType.control, command, 0, 0);
    }
  }

  /** Adds a Freeway data packet that holds an ICP packet, whose protocol header is written in `order`. */
  addIcp(header: FreewayHeader, packet: IcpPacket, order: ByteOrder): void {
    const at = this.startData(header, ICP_HEADERS_SIZE + packet.data.length);
    encodeIcpPacketInto(packet, order, this.bytes, at);
  }

  /** The packets added since the last call. The bytes belong to the caller. */
  take(): Uint8Array {
    const { bytes, used } = this;
    this.used = 0;
    if (bytes.length <= KEPT_SIZE) return bytes.slice(0, used);
    this.bytes = new Uint8Array(0);
    return bytes.subarray(0, used);
  }

  /** Returns where the data goes. */
  private startData(header: FreewayHeader, length: number): number {
    const at = this.start(TsiType.data, 0, FREEWAY_HEADER_SIZE + length, FREEWAY_HEADER_SIZE);
    this.word(at + Offset.sharedSize, SHARED_HEADER_SIZE);
    this.word(at + Offset.privateSize, PRIVATE_HEADER_SIZE);
    this.word(at + Offset.type, header.type);
    this.word(at + Offset.command, header.command);
    this.word(at + Offset.status, header.status);
    this.word(at + Offset.clientSession, header.clientSession);
    this.word(at + Offset.session, header.session);
    return at + Offset.data;
  }

  /** Makes room, writes the TSI header, zeroes `zeroed` bytes after it, and returns where the packet starts. */
  private start(type: number, command: number, length: number, zeroed: number): number {
    if (length > TSI_MAX_BUF_SIZE) throw new RangeError(`A TSI packet cannot hold ${length} bytes`);
    const at = this.used;
    this.used += TSI_HEADER_SIZE + length;
    if (this.used > this.bytes.length) {
      const larger = new Uint8Array(Math.max(this.used, 2 * this.bytes.length));
      larger.set(this.bytes.subarray(0, at));
      this.bytes = larger;
    }
    this.bytes.fill(0, at, at + TSI_HEADER_SIZE + zeroed);
    this.sequence = (this.sequence + 1) >>> 0;
    this.word(at + Offset.headerLength + 2, TSI_HEADER_SIZE);
    this.word(at + Offset.dataLength + 2, length);
    this.word(at + Offset.sequence, this.sequence >>> 16);
    this.word(at + Offset.sequence + 2, this.sequence);
    this.word(at + Offset.tsiType, type);
    this.word(at + Offset.tsiCommand, command);
    return at;
  }

  private word(at: number, value: number): void {
    this.bytes[at] = value >> 8;
    this.bytes[at + 1] = value;
  }
}
