import { concatBytes } from "@ddcmp/codec/plain";
import { CONTROL, CRC_SIZE, frameLength, HEADER_SIZE, isHeaderAt, withCrc } from "../headers.ts";
import { guessLinkType, Packets } from "../network/packets.ts";
import { type Chunk, note, type Pieces } from "../reader.ts";

/** Rows that were written as one: a dump from offset 0, an array, or one entry of a log. */
export interface TextRecord {
  readonly chunks: Chunk[];
  size: number;
  readonly heading: string;
  readonly isDump: boolean;
  /** Whether its offsets end in a slash, as PyDECnet's do. */
  readonly isPyDecnet: boolean;
}

/** What a first pass over the text has shown of its records. */
export interface RecordHabits {
  readonly hasPackets: boolean;
  /** The sources whose data frames are all logged without their last CRC. */
  readonly withoutCrc: ReadonlySet<string | undefined>;
}

/** Wireshark and PyDECnet show some bytes a second time under these headings. */
const REPEATS = /^\W*(Reassembled|De-?compressed|Decrypted)|\/\* Reassembled|framer buffer|from framer/;

/** Rows go on as one, which is much quicker, unless a gap, a time or the start of a frame parts them. */
const joined = (chunks: ReadonlyArray<Chunk>): Chunk[] => {
  const all: Chunk[] = [];
  let from = 0;
  chunks.forEach((chunk, at) => {
    const next = chunks[at + 1];
    if (next && chunk.gap === undefined && chunk.ms === next.ms && !isHeaderAt(next.bytes)) return;
    all.push(
      at === from
        ? chunk
        : { ...chunk, bytes: concatBytes(chunks.slice(from, at + 1).map(({ bytes }) => bytes)) },
    );
    from = at + 1;
  });
  return all;
};

/** Reads a record as what it is: a network packet, a frame that the log has shortened, or just bytes of the line. */
export class Records {
  hasPackets = false;
  /** By source, how many records were a data frame less its last CRC. */
  readonly shortened = new Map<string | undefined, number>();
  private readonly packets = new Packets();

  *read({ chunks, heading, isDump, isPyDecnet }: TextRecord, habits: RecordHabits): Pieces {
    const [first] = chunks;
    if (first === undefined || REPEATS.test(heading) || (habits.hasPackets && heading.startsWith("Data (")))
      return;
    const bytes = chunks.length === 1 ? first.bytes : concatBytes(chunks.map((chunk) => chunk.bytes));
    if (isHeaderAt(bytes)) {
      const lacks = bytes[0] === CONTROL || chunks.at(-1)?.gap ? 0 : frameLength(bytes) - bytes.length;
      if (lacks === CRC_SIZE) this.shortened.set(first.source, (this.shortened.get(first.source) ?? 0) + 1);
      const isBad = /bad (data )?CRC|CRC error/i.test(heading);
      if (lacks === CRC_SIZE && (isPyDecnet || habits.withoutCrc.has(first.source))) {
        yield note(
          "The log leaves out the last CRC of some data, so its word was taken that the data was good or bad.",
        );
        return yield { ...first, bytes: withCrc(bytes, !isBad) };
      }
      if (lacks <= 0 || !isPyDecnet || bytes.length !== HEADER_SIZE) return yield* joined(chunks);
      if (isBad)
        return yield {
          ...first,
          bytes: withCrc(concatBytes([bytes, new Uint8Array(lacks - CRC_SIZE)]), false),
        };
      return yield { ...first, gap: { size: lacks, message: "the log shows only the header" } };
    }
    const isPacketARow = !isDump && chunks.every((chunk) => guessLinkType(chunk.bytes) !== undefined);
    for (const packet of isPacketARow ? chunks : [{ ...first, bytes }]) {
      const linkType = guessLinkType(packet.bytes);
      if (linkType === undefined) return yield* habits.hasPackets && isDump ? [] : joined(chunks);
      this.hasPackets = true;
      yield note("The bytes were read as network packets, with their headers.");
      yield* this.packets.read(linkType, packet.bytes, packet.ms, "line");
    }
  }

  end(): Pieces {
    return this.packets.end();
  }
}
