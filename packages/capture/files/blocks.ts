export type Direction = "sent" | "received";

export const BlockType = {
  section: 0x0a0d0d0a,
  interface: 1,
  oldPacket: 2,
  simplePacket: 3,
  packet: 6,
} as const;
export const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
export const OptionCode = { interfaceName: 2, flags: 2, application: 4, timeResolution: 9 } as const;
/** LINKTYPE_USER0, since DDCMP has no number of its own. A packet is one frame, or the bytes between two. */
export const DDCMP_LINK_TYPE = 147;
export const DIRECTION_FLAGS: Record<Direction, number> = { received: 1, sent: 2 };

const padded = (length: number): number => (length + 3) & ~3;

/** A little-endian block: whole words, any data, and one option. */
const block = (
  type: number,
  words: number[],
  data: Uint8Array,
  option: number,
  value: Uint8Array,
): Uint8Array => {
  const dataAt = 8 + 4 * words.length;
  const optionAt = dataAt + padded(data.length);
  const bytes = new Uint8Array(optionAt + 4 + padded(value.length) + 8);
  const view = new DataView(bytes.buffer);
  for (const [at, word] of [type, bytes.length, ...words].entries()) view.setUint32(4 * at, word, true);
  bytes.set(data, dataAt);
  view.setUint32(optionAt, option | (value.length << 16), true);
  bytes.set(value, optionAt + 4);
  view.setUint32(bytes.length - 4, bytes.length, true);
  return bytes;
};

const NO_DATA = new Uint8Array(0);
const text = (value: string): Uint8Array => new TextEncoder().encode(value.slice(0, 1000));

/** Version 1.0, of unknown length. */
export const sectionBlock = (): Uint8Array =>
  block(BlockType.section, [BYTE_ORDER_MAGIC, 1, -1, -1], NO_DATA, OptionCode.application, text("ddcmp"));

export const interfaceBlock = (name: string): Uint8Array =>
  block(BlockType.interface, [DDCMP_LINK_TYPE, 0], NO_DATA, OptionCode.interfaceName, text(name));

export const packetBlock = (
  line: number,
  microseconds: number,
  direction: Direction,
  bytes: Uint8Array,
): Uint8Array => {
  const words = [
    line,
    Math.floor(microseconds / 2 ** 32),
    microseconds % 2 ** 32,
    bytes.length,
    bytes.length,
  ];
  return block(
    BlockType.packet,
    words,
    bytes,
    OptionCode.flags,
    Uint8Array.of(DIRECTION_FLAGS[direction], 0, 0, 0),
  );
};
