import { decodeFrame } from "@ddcmp/codec";
import * as Either from "effect/Either";
import ipaddr from "ipaddr.js";
import { DDCMP_LINK_TYPE } from "../capture/pcapng.ts";
import { type Chunk, InputError } from "./reader.ts";

/** Where the IP header starts, for BSD loopback, Ethernet, raw IP and Linux's two "any" types. */
const IP_OFFSETS: Record<number, number> = { 0: 4, 1: 14, 101: 0, 108: 4, 113: 16, 228: 0, 229: 0, 276: 20 };
const [TCP, UDP, SYN] = [6, 17, 2];
const MOST_FLOWS = 4096;

/** Finds a line's bytes in captured packets: our own, or the TCP and UDP payloads of a network capture. */
export class Packets {
  /** The next sequence number of each TCP flow, so that a retransmission is not read twice. */
  private readonly expected = new Map<string, number>();

  read(linkType: number, packet: Uint8Array, ms: number | undefined, source: string): Chunk | undefined {
    if (linkType === DDCMP_LINK_TYPE)
      return { bytes: packet, ms, source, startsAfresh: Either.isRight(decodeFrame(packet)) };
    const offset = IP_OFFSETS[linkType];
    if (offset === undefined)
      throw new InputError(`its link type, ${linkType}, is neither ours (147) nor one that carries IP`);
    const chunk = this.readIp(Buffer.from(packet.subarray(offset)));
    return chunk && { ...chunk, ms };
  }

  private readIp(ip: Buffer): Chunk | undefined {
    if (ip.length < 28) return undefined;
    const version = ip.readUInt8(0) >> 4;
    if (version !== 4 && version !== 6) return undefined;
    const [start, end, protocol, addressAt, addressSize] =
      version === 4
        ? [4 * (ip.readUInt8(0) & 15), ip.readUInt16BE(2) || ip.length, ip.readUInt8(9), 12, 4]
        : [40, 40 + ip.readUInt16BE(4), ip.readUInt8(6), 8, 16];
    const segment = ip.subarray(start, end);
    const isLaterFragment = version === 4 && (ip.readUInt16BE(6) & 0x1fff) !== 0;
    if (isLaterFragment || segment.length < (protocol === TCP ? 20 : 8)) return undefined;
    const endpoint = (side: number): string => {
      const address = ipaddr.fromByteArray([
        ...ip.subarray(addressAt + side * addressSize).subarray(0, addressSize),
      ]);
      return `${version === 4 ? address : `[${address}]`}:${segment.readUInt16BE(2 * side)}`;
    };
    const source = `${endpoint(0)} > ${endpoint(1)}`;
    if (protocol === UDP) return { bytes: segment.subarray(8), source, startsAfresh: true };
    return protocol === TCP ? this.readTcp(segment, source) : undefined;
  }

  private readTcp(segment: Buffer, source: string): Chunk | undefined {
    const sequence = segment.readUInt32BE(4);
    if (segment.readUInt8(13) & SYN) this.expected.delete(source);
    const payload = segment.subarray(4 * (segment.readUInt8(12) >> 4));
    const repeated = ((this.expected.get(source) ?? sequence) - sequence) | 0;
    if (payload.length <= Math.max(0, repeated)) return undefined;
    if (this.expected.size >= MOST_FLOWS) this.expected.clear();
    this.expected.set(source, sequence + payload.length);
    return { bytes: payload.subarray(Math.max(0, repeated)), source, startsAfresh: repeated < 0 };
  }
}
