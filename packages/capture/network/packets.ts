import { counted } from "../entry.ts";
import { DDCMP_LINK_TYPE } from "../files/blocks.ts";
import { afterFill, isOneGoodFrame } from "../headers.ts";
import { note, type Pieces } from "../reader.ts";
import { Fragments } from "./fragments.ts";
import { readFramerPacket } from "./framer.ts";
import { type Datagram, isIp, Protocol, readIp } from "./ip.ts";
import { LINK_LAYERS, wordAt } from "./link-layer.ts";
import { CUT_SHORT, TcpFlows } from "./tcp.ts";

/** USER0 to USER15, which people give to bytes of their own. */
const isOwnLinkType = (type: number): boolean => type >= DDCMP_LINK_TYPE && type < DDCMP_LINK_TYPE + 16;
const UDP_HEADER = 8;
const DEEPEST_TUNNEL = 4;

/** The link type of a packet that comes with none, as in a dump of packets; `undefined` if it is no packet. */
export const guessLinkType = (packet: Uint8Array): number | undefined =>
  [101, 1, 113, 276, 0].find((type) => {
    const carried = LINK_LAYERS[type]?.(packet);
    if (carried?.protocol === "framer") return readFramerPacket(carried.bytes) !== undefined;
    return carried?.protocol === "ip" && isIp(carried.bytes);
  });

/** Finds the bytes of lines in captured packets: our own, the framer's, or the payloads of TCP and UDP. */
export class Packets {
  private readonly fragments = new Fragments();
  private readonly tcp = new TcpFlows();
  private readonly unknownTypes = new Set<number>();
  private headless = 0;
  private ms: number | undefined;

  *read(linkType: number, packet: Uint8Array, ms: number | undefined, source: string): Pieces {
    this.ms = ms;
    if (isOwnLinkType(linkType))
      return yield { bytes: packet, ms, source, startsAfresh: isOneGoodFrame(afterFill(packet)) };
    const carried = LINK_LAYERS[linkType]?.(packet);
    if (carried === undefined && !this.unknownTypes.has(linkType)) {
      this.unknownTypes.add(linkType);
      yield note(`Passed over link type ${linkType}, which is neither ours (147) nor one known to carry IP.`);
    }
    if (carried?.protocol === "ip") yield* this.readIp(carried.bytes, 0);
    const chunk = carried?.protocol === "framer" && readFramerPacket(carried.bytes);
    if (chunk) yield { ...chunk, ms };
  }

  *end(): Pieces {
    for (const datagram of this.fragments.end()) yield* this.readDatagram(datagram, DEEPEST_TUNNEL);
    yield* this.tcp.end();
    if (this.headless > 0)
      yield note(`The capture lacks the start of ${counted(this.headless, "IP datagram")}.`);
  }

  private *readIp(packet: Uint8Array, depth: number): Pieces {
    const datagram = readIp(packet);
    if (datagram)
      for (const whole of this.fragments.push(datagram, this.ms)) yield* this.readDatagram(whole, depth);
  }

  private *readDatagram(datagram: Datagram, depth: number): Pieces {
    const { protocol, payload } = datagram;
    const { ms } = this;
    if ((protocol === Protocol.ip4 || protocol === Protocol.ip6) && depth < DEEPEST_TUNNEL)
      return yield* this.readIp(payload, depth + 1);
    if (protocol !== Protocol.tcp && protocol !== Protocol.udp) return;
    if (payload.length < UDP_HEADER) return void this.headless++;
    const [from, to] = [`${datagram.from}:${wordAt(payload, 0)}`, `${datagram.to}:${wordAt(payload, 2)}`];
    const source = `${from} > ${to}`;
    if (protocol === Protocol.tcp) return yield* this.tcp.push(datagram, source, `${to} > ${from}`, ms);
    const size = wordAt(payload, 4) - payload.length;
    const gap = size > 0 && payload.length < datagram.length ? { size, message: CUT_SHORT } : undefined;
    yield { bytes: payload.subarray(UDP_HEADER), source, ms, gap, isWhole: true, mayBeForeign: true };
  }
}
