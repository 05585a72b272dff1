import { TraceError } from "../entry.ts";
import { Packets } from "../network/packets.ts";
import { type Pieces, type Reader, viewOf } from "../reader.ts";
import { BlockType, BYTE_ORDER_MAGIC, DIRECTION_FLAGS, OptionCode } from "./blocks.ts";
import { recordReader } from "./record-reader.ts";

const MOST_INTERFACES = 65_536;

export const pcapngReader = (): Reader => {
  const packets = new Packets();
  let little = true;
  let interfaces: Array<{ linkType: number; name: string; unit: number }> = [];

  const option = (block: Uint8Array, from: number, wanted: number): Uint8Array | undefined => {
    const view = viewOf(block);
    for (let at = from; at + 8 <= block.length; ) {
      const [code, length] = [view.getUint16(at, little), view.getUint16(at + 2, little)];
      if (code === wanted) return block.subarray(at + 4, at + 4 + length);
      at += 4 + ((length + 3) & ~3);
    }
    return undefined;
  };

  const addInterface = (block: Uint8Array): void => {
    if (interfaces.length === MOST_INTERFACES)
      throw new TraceError(`it has over ${MOST_INTERFACES} interfaces`);
    const resolution = option(block, 16, OptionCode.timeResolution)?.[0] ?? 6;
    const name = new TextDecoder().decode(option(block, 16, OptionCode.interfaceName)?.subarray(0, 1000));
    interfaces.push({
      linkType: viewOf(block).getUint16(8, little),
      name: name || `line ${interfaces.length}`,
      unit: 1000 / (resolution & 0x80 ? 2 ** (resolution & 0x7f) : 10 ** resolution),
    });
  };

  const readBlock = (block: Uint8Array): Pieces => {
    const word = (index: number): number => viewOf(block).getUint32(4 * index, little);
    const type = word(0);
    if (type === BlockType.section) interfaces = [];
    if (type === BlockType.interface) addInterface(block);
    if (type !== BlockType.packet && type !== BlockType.oldPacket && type !== BlockType.simplePacket)
      return [];
    const number = type === BlockType.oldPacket ? viewOf(block).getUint16(8, little) : word(2);
    const line = interfaces[type === BlockType.simplePacket ? 0 : number];
    if (line === undefined) throw new TraceError("a packet names an interface that is not described");
    if (type === BlockType.simplePacket)
      return packets.read(line.linkType, block.subarray(12, -4).subarray(0, word(2)), undefined, line.name);
    if (32 + word(5) > block.length) throw new TraceError("a packet is longer than its block");
    const flags = option(block, 28 + ((word(5) + 3) & ~3), OptionCode.flags);
    const way = flags && viewOf(flags).getUint32(0, little) & 3;
    const direction = Object.entries(DIRECTION_FLAGS).find(([, value]) => value === way)?.[0];
    const source = direction === undefined ? line.name : `${line.name} ${direction}`;
    return packets.read(
      line.linkType,
      block.subarray(28, 28 + word(5)),
      (word(3) * 2 ** 32 + word(4)) * line.unit,
      source,
    );
  };

  return recordReader(packets, {
    headSize: () => 12,
    lengthOf(head) {
      if (head.getUint32(0) === BlockType.section) little = head.getUint32(8, true) === BYTE_ORDER_MAGIC;
      return head.getUint32(4, little);
    },
    read: readBlock,
  });
};
