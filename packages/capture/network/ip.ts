import { wordAt } from "./link-layer.ts";

export const Protocol = { ip4: 4, tcp: 6, udp: 17, ip6: 41 } as const;
const Extension = { hopByHop: 0, routing: 43, fragment: 44, authentication: 51, options: 60 } as const;

export interface Datagram {
  readonly from: string;
  readonly to: string;
  readonly protocol: number;
  readonly payload: Uint8Array;
  /** The payload's length as it was sent. The capture may hold less. */
  readonly length: number;
  readonly fragment?: { readonly id: number; readonly offset: number; readonly isLast: boolean };
}

const readIp4 = (packet: Uint8Array): Datagram | undefined => {
  const start = 4 * ((packet[0] as number) & 15);
  // A sender that leaves segmentation to its card captures a length of 0.
  const end = wordAt(packet, 2) || packet.length;
  if (start < 20 || end < start) return undefined;
  const [offset, isLast] = [8 * (wordAt(packet, 6) & 0x1fff), (wordAt(packet, 6) & 0x2000) === 0];
  return {
    from: packet.subarray(12, 16).join("."),
    to: packet.subarray(16, 20).join("."),
    protocol: packet[9] as number,
    payload: packet.subarray(start, end),
    length: end - start,
    ...((offset > 0 || !isLast) && { fragment: { id: wordAt(packet, 4), offset, isLast } }),
  };
};

/** `URL` knows the short form. */
const address6 = (packet: Uint8Array, at: number): string =>
  new URL(
    `http://[${Array.from({ length: 8 }, (_, n) => wordAt(packet, at + 2 * n).toString(16)).join(":")}]`,
  ).hostname;

/** Takes off IPv6's extension headers, as far as a fragment's. */
export const afterExtensions = (datagram: Datagram): Datagram => {
  let { protocol, payload, length, fragment } = datagram;
  while (!fragment && payload.length >= 8 && Object.values<number>(Extension).includes(protocol)) {
    const units = payload[1] as number;
    const size =
      protocol === Extension.fragment
        ? 8
        : protocol === Extension.authentication
          ? 4 * units + 8
          : 8 * units + 8;
    if (protocol === Extension.fragment) {
      const id = wordAt(payload, 4) * 0x10000 + wordAt(payload, 6);
      fragment = { id, offset: wordAt(payload, 2) & ~7, isLast: (wordAt(payload, 2) & 1) === 0 };
    }
    [protocol, payload, length] = [payload[0] as number, payload.subarray(size), Math.max(0, length - size)];
  }
  return { ...datagram, protocol, payload, length, fragment };
};

const readIp6 = (packet: Uint8Array): Datagram => {
  const length = wordAt(packet, 4) || packet.length - 40;
  const [from, to] = [address6(packet, 8), address6(packet, 24)];
  return afterExtensions({
    from,
    to,
    protocol: packet[6] as number,
    payload: packet.subarray(40, 40 + length),
    length,
  });
};

export const readIp = (packet: Uint8Array): Datagram | undefined => {
  const version = (packet[0] ?? 0) >> 4;
  if (version === 4 && packet.length >= 20) return readIp4(packet);
  return version === 6 && packet.length >= 40 ? readIp6(packet) : undefined;
};

/** Whether bytes of unknown kind are an IP packet: they have its length or, if cut short, its checksum. */
export const isIp = (packet: Uint8Array): boolean => {
  const datagram = readIp(packet);
  if (datagram === undefined) return false;
  if ((packet[0] as number) >> 4 === 6) return [0, 4].includes(packet.length - 40 - wordAt(packet, 4));
  let sum = 0;
  for (let at = 0; at < 4 * ((packet[0] as number) & 15); at += 2) sum += wordAt(packet, at);
  // Ethernet pads a short packet to 46 bytes.
  const fits = wordAt(packet, 2) === packet.length || (packet.length === 46 && wordAt(packet, 2) < 46);
  return sum % 0xffff === 0 || (fits && packet[0] === 0x45);
};
