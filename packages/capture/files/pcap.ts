import { TraceError } from "../entry.ts";
import { Packets } from "../network/packets.ts";
import { type Reader, viewOf } from "../reader.ts";
import { recordReader } from "./record-reader.ts";

const FILE_HEADER = 24;

/** By a file's first word: the milliseconds in its unit of time, and the size of a record's header. */
export const PCAP_KINDS: ReadonlyMap<number, { unit: number; head: number }> = new Map([
  [0xa1b2c3d4, { unit: 1e-3, head: 16 }],
  [0xa1b23c4d, { unit: 1e-6, head: 16 }],
  // The patched form that some routers write
  [0xa1b2cd34, { unit: 1e-3, head: 24 }],
]);

export const pcapReader = (): Reader => {
  const packets = new Packets();
  let file: { little: boolean; unit: number; head: number; linkType: number } | undefined;
  return recordReader(packets, {
    headSize: () => file?.head ?? FILE_HEADER,
    lengthOf: (head) => (file === undefined ? FILE_HEADER : file.head + head.getUint32(8, file.little)),
    read(record) {
      const view = viewOf(record);
      if (file !== undefined) {
        const ms = view.getUint32(0, file.little) * 1000 + view.getUint32(4, file.little) * file.unit;
        return packets.read(file.linkType, record.subarray(file.head), ms, "line");
      }
      const little = PCAP_KINDS.has(view.getUint32(0, true));
      const kind = PCAP_KINDS.get(view.getUint32(0, little));
      if (kind === undefined) throw new TraceError("it is not a pcap file");
      file = { little, ...kind, linkType: view.getUint32(20, little) & 0xffff };
      return [];
    },
  });
};
