import { concatBytes } from "@ddcmp/codec";
import { BlockType, BYTE_ORDER_MAGIC, DIRECTION_FLAGS, OptionCode } from "../capture/pcapng.ts";
import { Packets } from "./packets.ts";
import { type Chunk, InputError, type Reader } from "./reader.ts";

const LONGEST_RECORD = 16 * 1024 * 1024;
const MOST_INTERFACES = 65_536;
/** The first word of a classic pcap file, with the milliseconds in its unit of time. */
export const PCAP_UNITS: Record<number, number> = Object.fromEntries([
  [0xa1b2c3d4, 1e-3],
  [0xa1b23c4d, 1e-6],
]);

const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** A file of records that each give their length. A read past a record's end is a fault of the file. */
const recordReader = (
  headSize: () => number,
  lengthOf: (head: DataView) => number,
  read: (record: Uint8Array) => Chunk | undefined,
): Reader => {
  let held: Uint8Array[] = [];
  let [heldBytes, wanted, offset] = [0, 0, 0];
  let firstMs: number | undefined;
  return {
    *push(input) {
      held.push(input);
      heldBytes += input.length;
      if (heldBytes < wanted) return;
      let rest = concatBytes(held);
      try {
        for (wanted = headSize(); rest.length >= wanted; wanted = headSize()) {
          const length = lengthOf(viewOf(rest));
          if (length < wanted || length > LONGEST_RECORD)
            throw new InputError(`a record claims ${length} bytes`);
          wanted = length;
          if (rest.length < length) break;
          const chunk = read(rest.subarray(0, length));
          [rest, offset] = [rest.subarray(length), offset + length];
          firstMs ??= chunk?.ms;
          if (chunk !== undefined) yield { ...chunk, ms: chunk.ms && chunk.ms - (firstMs ?? 0) };
        }
      } catch (error) {
        if (!(error instanceof InputError || error instanceof RangeError)) throw error;
        throw new InputError(
          `byte ${offset}: ${error instanceof InputError ? error.message : "a record is too short"}`,
        );
      }
      [held, heldBytes] = [[rest], rest.length];
    },
    end() {
      if (heldBytes > 0) throw new InputError(`byte ${offset}: the capture is cut short`);
      return [];
    },
  };
};

export const pcapReader = (): Reader => {
  const packets = new Packets();
  let file: { little: boolean; unit: number; linkType: number } | undefined;
  return recordReader(
    () => (file === undefined ? 24 : 16),
    (head) => (file === undefined ? 24 : 16 + head.getUint32(8, file.little)),
    (record) => {
      const view = viewOf(record);
      if (file !== undefined) {
        const ms = view.getUint32(0, file.little) * 1000 + view.getUint32(4, file.little) * file.unit;
        return packets.read(file.linkType, record.subarray(16), ms, "line");
      }
      const little = view.getUint32(0, true) in PCAP_UNITS;
      const unit = PCAP_UNITS[view.getUint32(0, little)];
      if (unit === undefined) throw new InputError("it is not a pcap file");
      file = { little, unit, linkType: view.getUint32(20, little) & 0xffff };
      return undefined;
    },
  );
};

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
      throw new InputError(`it has over ${MOST_INTERFACES} interfaces`);
    const resolution = option(block, 16, OptionCode.timeResolution)?.[0] ?? 6;
    const name = new TextDecoder().decode(option(block, 16, OptionCode.interfaceName)?.subarray(0, 1000));
    interfaces.push({
      linkType: viewOf(block).getUint16(8, little),
      name: name || `line ${interfaces.length}`,
      unit: 1000 / (resolution & 0x80 ? 2 ** (resolution & 0x7f) : 10 ** resolution),
    });
  };

  const readBlock = (block: Uint8Array): Chunk | undefined => {
    const word = (index: number): number => viewOf(block).getUint32(4 * index, little);
    const type = word(0);
    if (type === BlockType.section) interfaces = [];
    if (type === BlockType.interface) addInterface(block);
    if (type !== BlockType.packet && type !== BlockType.simplePacket) return undefined;
    const line = interfaces[type === BlockType.packet ? word(2) : 0];
    if (line === undefined) throw new InputError("a packet names an interface that is not described");
    if (type === BlockType.simplePacket)
      return packets.read(line.linkType, block.subarray(12, -4).subarray(0, word(2)), undefined, line.name);
    if (32 + word(5) > block.length) throw new InputError("a packet is longer than its block");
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

  return recordReader(
    () => 12,
    (head) => {
      if (head.getUint32(0) === BlockType.section) little = head.getUint32(8, true) === BYTE_ORDER_MAGIC;
      return head.getUint32(4, little);
    },
    readBlock,
  );
};
