import { concatBytes } from "@ddcmp/codec";
import type { Split, Splitter } from "./splitters.ts";

const MARKS = [
  { bytes: [0xef, 0xbb, 0xbf], encoding: "utf-8" },
  { bytes: [0xff, 0xfe], encoding: "utf-16le" },
  { bytes: [0xfe, 0xff], encoding: "utf-16be" },
] as const;

/** Drops a byte-order mark before `splitter` sees the text, and turns marked UTF-16 into UTF-8. Other bytes pass. */
export const withoutByteOrderMark = (splitter: Splitter): Splitter => {
  let head: Uint8Array | undefined = new Uint8Array(0);
  let decoder: InstanceType<typeof TextDecoder> | undefined;

  const pass = (bytes: Uint8Array): Split =>
    splitter.push(decoder ? new TextEncoder().encode(decoder.decode(bytes, { stream: true })) : bytes);

  return {
    push: (chunk) => {
      if (head === undefined) return pass(chunk);
      const start = concatBytes([head, chunk]);
      const mark = MARKS.find(({ bytes }) =>
        bytes.every((byte, at) => at >= start.length || start[at] === byte),
      );
      head = mark !== undefined && start.length < mark.bytes.length ? start : undefined;
      if (head !== undefined) return { messages: [] };
      if (mark !== undefined && mark.encoding !== "utf-8") decoder = new TextDecoder(mark.encoding);
      return pass(start.subarray(mark?.bytes.length));
    },
    end: () => {
      const last = splitter.push(head ?? new TextEncoder().encode(decoder?.decode()));
      return last.problem === undefined ? splitter.end() : last;
    },
  };
};
