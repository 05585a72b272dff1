import { concatBytes } from "@ddcmp/codec";

/** Bytes for consecutive addresses of the target's memory. */
export interface MopSegment {
  readonly address: number;
  readonly data: Uint8Array;
}

/** A block is 1, 0, its length and its address as two bytes each, its data, and a checksum that the length omits. */
const HEADER = 6;

const pastBlankTape = (tape: Uint8Array, from: number): number => {
  let at = from;
  while (tape[at] === 0) at++;
  return at;
};

const beginsBlock = (tape: Uint8Array, at: number): boolean => tape[at] === 1 && tape[at + 1] === 0;

export const looksLikeTape = (bytes: Uint8Array): boolean => beginsBlock(bytes, pastBlankTape(bytes, 0));

/**
 * The contents of a PDP-11 absolute loader file, or else a clause that says what is wrong with it. Blocks keep their
 * order, since a later one may patch an earlier. Only zeros may lie between them: a loader that skips anything else
 * also skips a block whose first byte is damaged.
 */
export const readTape = (tape: Uint8Array): { segments: MopSegment[]; start: number } | string => {
  const view = new DataView(tape.buffer, tape.byteOffset, tape.length);
  const runs: { address: number; end: number; pieces: Uint8Array[] }[] = [];
  for (let at = pastBlankTape(tape, 0); at < tape.length; ) {
    if (at + HEADER > tape.length) return `it is cut short in the block at byte ${at}`;
    if (!beginsBlock(tape, at)) return `byte ${at} is neither blank nor the start of a block`;
    const [length, address] = [view.getUint16(at + 2, true), view.getUint16(at + 4, true)];
    if (length < HEADER) return `the block at byte ${at} gives its length as ${length}`;
    if (at + length >= tape.length) return `it is cut short in the block at byte ${at}`;
    if (tape.subarray(at, at + length + 1).reduce((sum, byte) => sum + byte, 0) % 256 !== 0)
      return `the block at byte ${at} has a wrong checksum`;
    if (length === HEADER)
      return {
        segments: runs.map((run) => ({ address: run.address, data: concatBytes(run.pieces) })),
        start: address,
      };
    const data = tape.subarray(at + HEADER, at + length);
    const end = address + data.length;
    if (end > 0x10000) return `the block at byte ${at} runs past the last address`;
    const last = runs.at(-1);
    if (last?.end === address) {
      last.end = end;
      last.pieces.push(data);
    } else runs.push({ address, end, pieces: [data] });
    at = pastBlankTape(tape, at + length + 1);
  }
  return "it is cut short: the last block, which gives the start address, is missing";
};
