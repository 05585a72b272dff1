// Builds network captures, packet by packet.
const big = (size, value) => Buffer.from(value.toString(16).padStart(2 * size, "0"), "hex");
const little = (size, value) => big(size, value).reverse();
const join = (...parts) =>
  Buffer.concat(parts.map((part) => (typeof part === "string" ? Buffer.from(part, "hex") : part)));

export { big, join, little };

export const SYN = 2;
export const FIN = 0x11;

/** `side` 0 is port 7001 at address 1, and side 1 is port 7002 at address 2. */
export const tcp = (side, sequence, bytes, { flags = 0x10, ack = 0 } = {}) =>
  join(
    big(2, 7001 + side),
    big(2, 7002 - side),
    big(4, sequence >>> 0),
    big(4, ack >>> 0),
    "50",
    big(1, flags),
    "ffff00000000",
    bytes,
  );

export const udp = (bytes, port = 7001) =>
  join(big(2, port), big(2, 7002), big(2, 8 + bytes.length), "0000", bytes);

export const ip4 = (protocol, bytes, { side = 0, offset = 0, more = false } = {}) =>
  join(
    "4500",
    big(2, 20 + bytes.length),
    "0007",
    big(2, (more ? 0x2000 : 0) + offset / 8),
    "40",
    big(1, protocol),
    "0000",
    `0a00000${1 + side}0a00000${2 - side}`,
    bytes,
  );

export const ip6 = (protocol, bytes) =>
  join(
    "60000000",
    big(2, bytes.length),
    big(1, protocol),
    "40",
    `fd${"0".repeat(29)}1fd${"0".repeat(29)}2`,
    bytes,
  );

export const segment = (side, ...rest) => ip4(6, tcp(side, ...rest), { side });

/** One packet a millisecond. */
export const pcap = (linkType, packets) =>
  join(
    "d4c3b2a1020004000000000000000000ffff0000",
    little(4, linkType),
    ...packets.flatMap((packet, at) => [
      "01000000",
      little(4, 1000 * at),
      little(4, packet.length),
      little(4, packet.length),
      packet,
    ]),
  );

export const framerPacket = (payload) =>
  join("aa0003000002aa00030000016006", little(2, payload.length), payload, "00".repeat(8));
