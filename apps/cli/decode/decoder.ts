import { concatBytes, type DamagedFrame, Deframer, type ReceivedFrame } from "@ddcmp/codec";
import { type Format, readerFor, SNIFF_BYTES } from "./formats.ts";
import { type Chunk, InputError, type Origin, type Reader } from "./reader.ts";

/** Each may hold an unfinished frame of 16 KB. */
const MOST_SOURCES = 8192;
const IAC = 0xff;

export interface DecodeSettings {
  readonly format?: Format;
  readonly telnet?: boolean;
  readonly delivered?: boolean;
}

export interface Found {
  readonly frame: ReceivedFrame | DamagedFrame;
  readonly origin: Origin;
}

interface Source {
  readonly deframer: Deframer;
  afterIac: boolean;
  origin: Origin;
}

/** Any input, a piece at a time, to frames. Each direction of each line is followed by itself. */
export class Decoder {
  private readonly settings: DecodeSettings;
  private readonly sources = new Map<string | undefined, Source>();
  private reader: Reader | undefined;
  private head: Uint8Array = new Uint8Array(0);

  constructor(settings: DecodeSettings) {
    this.settings = settings;
  }

  *push(input: Uint8Array): Iterable<Found> {
    if (this.reader !== undefined) return yield* this.deframe(this.reader.push(input));
    this.head = concatBytes([this.head, input]);
    if (this.head.length >= SNIFF_BYTES) yield* this.begin();
  }

  *end(): Iterable<Found> {
    if (this.reader === undefined) yield* this.begin();
    yield* this.deframe(this.reader?.end() ?? []);
    for (const source of this.sources.values()) yield* this.finish(source);
  }

  private begin(): Iterable<Found> {
    this.reader = readerFor(this.head, this.settings.format, this.settings.delivered ?? false);
    return this.deframe(this.reader.push(this.head));
  }

  private *finish({ deframer, origin }: Source): Iterable<Found> {
    const frame = deframer.end();
    if (frame !== undefined) yield { frame, origin };
  }

  private *deframe(chunks: Iterable<Chunk>): Iterable<Found> {
    for (const { bytes, startsAfresh, ...origin } of chunks) {
      const source = this.sources.get(origin.source) ?? { deframer: new Deframer(), afterIac: false, origin };
      if (this.sources.set(origin.source, source).size > MOST_SOURCES)
        throw new InputError(`it has more than ${MOST_SOURCES} senders; filter it first`);
      if (startsAfresh) yield* this.finish(source);
      source.origin = origin;
      const undoubled = (byte: number): boolean => {
        source.afterIac = byte === IAC && !source.afterIac;
        return byte !== IAC || source.afterIac;
      };
      for (const frame of source.deframer.push(this.settings.telnet ? bytes.filter(undoubled) : bytes))
        yield { frame, origin };
    }
  }
}
