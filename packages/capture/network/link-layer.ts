/** A big-endian 16-bit number; bytes past the end count as 0. */
export const wordAt = (bytes: Uint8Array, at: number): number =>
  ((bytes[at] ?? 0) << 8) | (bytes[at + 1] ?? 0);

/** What a link-layer header is followed by. */
export interface Carried {
  readonly protocol: "ip" | "framer" | "other";
  readonly bytes: Uint8Array;
}

const VLAN_TAGS = [0x8100, 0x88a8, 0x9100];
const EtherType = { ip4: 0x0800, ip6: 0x86dd, framer: 0x6006, pppoe: 0x8864, mpls: 0x8847 } as const;
const OTHER: Carried = { protocol: "other", bytes: new Uint8Array(0) };

const ip = (packet: Uint8Array, at: number): Carried => ({ protocol: "ip", bytes: packet.subarray(at) });

const ppp = (packet: Uint8Array, from: number): Carried => {
  const at = from + (wordAt(packet, from) === 0xff03 ? 2 : 0);
  return [0x21, 0x57].includes(wordAt(packet, at)) ? ip(packet, at + 2) : OTHER;
};

const typed = (packet: Uint8Array, typeAt: number, bodyAt = typeAt + 2): Carried => {
  let [type, at] = [wordAt(packet, typeAt), bodyAt];
  while (VLAN_TAGS.includes(type)) [type, at] = [wordAt(packet, at + 2), at + 4];
  if (type === EtherType.ip4 || type === EtherType.ip6) return ip(packet, at);
  if (type === EtherType.framer) return { protocol: "framer", bytes: packet.subarray(at) };
  if (type === EtherType.pppoe) return ppp(packet, at + 6);
  if (type === EtherType.mpls) {
    while (at < packet.length && !(wordAt(packet, at + 1) & 1)) at += 4;
    return ip(packet, at + 4);
  }
  const isSnap = type <= 1500 && wordAt(packet, at) === 0xaaaa && wordAt(packet, at + 6) > 1500;
  return isSnap ? typed(packet.subarray(at + 6, at + 1508), 0) : OTHER;
};

/** The header's length varies with its options, and ends where SNAP begins. */
const wireless = (packet: Uint8Array, from: number): Carried => {
  const size = [24, 26, 28, 30, 32, 36].find((at) => wordAt(packet, from + at) === 0xaaaa);
  return size === undefined ? OTHER : typed(packet, from + size + 6);
};

const littleWordAt = (bytes: Uint8Array, at: number): number =>
  (bytes[at] ?? 0) | ((bytes[at + 1] ?? 0) << 8);

/** Linux's firewall log is a list of attributes, of which the ninth type is the packet. */
const firewallLog = (packet: Uint8Array): Carried => {
  for (let at = 4; littleWordAt(packet, at) >= 4; at += (littleWordAt(packet, at) + 3) & ~3)
    if (littleWordAt(packet, at + 2) === 9) return ip(packet, at + 4);
  return OTHER;
};

/** By the link type's number in a capture. */
export const LINK_LAYERS: Readonly<Record<number, (packet: Uint8Array) => Carried>> = {
  // BSD and Windows loopback
  0: (packet) => ip(packet, 4),
  108: (packet) => ip(packet, 4),
  // Ethernet
  1: (packet) => typed(packet, 12),
  // PPP, bare and in HDLC; PPPoE; Cisco HDLC
  9: (packet) => ppp(packet, 0),
  50: (packet) => ppp(packet, 0),
  51: (packet) => ppp(packet, 6),
  104: (packet) => typed(packet, 2),
  // Raw IP
  ...Object.fromEntries([12, 14, 101, 228, 229].map((type) => [type, (packet: Uint8Array) => ip(packet, 0)])),
  // 802.11, bare and after a radiotap header
  105: (packet) => wireless(packet, 0),
  127: (packet) => wireless(packet, littleWordAt(packet, 2)),
  // Linux's "any" device
  113: (packet) => typed(packet, 14),
  276: (packet) => typed(packet, 0, 20),
  239: firewallLog,
};
