import { concatBytes } from "../bytes.ts";
import { DecodeError } from "../decode-error.ts";
import {
  BIND_SIZE,
  FREEWAY_HEADER_SIZE,
  Offset,
  PRIVATE_HEADER_SIZE,
  SHARED_HEADER_SIZE,
  TSI_HEADER_SIZE,
  TSI_MAX_BUF_SIZE,
  TsiCommand,
  type TsiPacket,
  TsiType,
} from "./packet.ts";

const NOTHING = new Uint8Array(0);
const LAST_TSI_COMMAND = 9;
const TLS_RECORD_TYPES = [0x15, 0x16];
const BARE_COMMANDS = new Map(
  (["Unbind", "UnbindForce", "Ack", "Nak"] as const).map((name) => [TsiCommand[name] as number, name]),
);

const word = (bytes: Uint8Array, at: number): number =>
  ((bytes[at] as number) << 8) | (bytes[at + 1] as number);
const long = (bytes: Uint8Array, at: number): number => word(bytes, at) * 0x10000 + word(bytes, at + 2);

/** What is wrong with a packet's first four bytes. They are judged early, so that another protocol is told at once. */
const checkStart = (bytes: Uint8Array, at: number): string | undefined => {
  const length = long(bytes, at);
  if (length === TSI_HEADER_SIZE) return undefined;
  if (TLS_RECORD_TYPES.includes(bytes[at] as number) && bytes[at + 1] === 3)
    return "the other end speaks TLS, and this end does not";
  const text = String.fromCharCode(...bytes.subarray(at, at + 4));
  return /^[ -~]+$/.test(text)
    ? `not a Freeway packet: it starts with the text ${JSON.stringify(text)}`
    : `not a Freeway packet: its TSI header length is ${length}, not ${TSI_HEADER_SIZE}`;
};

const checkHeader = (bytes: Uint8Array, at: number, limit: number): string | undefined => {
  const length = long(bytes, at + Offset.dataLength);
  const type = word(bytes, at + Offset.tsiType);
  if (length > limit) return `a packet claims ${length} bytes, and maxBufSize is ${limit}`;
  if (type === TsiType.data)
    return length < FREEWAY_HEADER_SIZE ? `${length} bytes are too few for a Freeway header` : undefined;
  if (type !== TsiType.control) return `unknown TSI packet type ${type}`;
  const command = word(bytes, at + Offset.tsiCommand);
  if (command < 1 || command > LAST_TSI_COMMAND) return `unknown TSI command ${command}`;
  const wanted = command === TsiCommand.Bind ? BIND_SIZE : BARE_COMMANDS.has(command) ? 0 : length;
  return length === wanted ? undefined : `TSI command ${command} has ${length} data bytes, not ${wanted}`;
};

const readControl = (bytes: Uint8Array, at: number): TsiPacket => {
  const command = word(bytes, at + Offset.tsiCommand);
  if (command === TsiCommand.Bind)
    return {
      _tag: "Bind",
      maxBufSize: word(bytes, at + Offset.bindMaxBufSize),
      maxHeaderLength: word(bytes, at + Offset.bindHeaderLength),
    };
  const name = BARE_COMMANDS.get(command);
  return name === undefined ? { _tag: "Unimplemented", command } : { _tag: name };
};

/**
 * Finds packets in a TCP stream that arrives in any chunks. It judges a header as soon as it has one, and holds only
 * bytes that have arrived, whatever length is claimed. A stream cannot be resynchronised, so a fault is final.
 *
 * A packet's `data` may be a view of a chunk, so do not reuse one.
 *
 * @example
 * const decoder = new TsiDecoder();
 * decoder.push(chunk);
 * for (let packet = decoder.next(); packet !== undefined; packet = decoder.next()) console.log(packet);
 * if (decoder.error !== undefined) console.error(decoder.error.message);
 */
export class TsiDecoder {
  /** The most bytes allowed after a TSI header. It may be changed between packets. */
  maxBufSize: number;
  private fault: DecodeError | undefined;
  private bytes: Uint8Array = NOTHING;
  private at = 0;
  private later: Uint8Array[] = [];
  private laterSize = 0;

  constructor(maxBufSize: number = TSI_MAX_BUF_SIZE) {
    this.maxBufSize = maxBufSize;
  }

  /** Why the stream can be read no further. */
  get error(): DecodeError | undefined {
    return this.fault;
  }

  /** Bytes pushed that `next` has not yet returned. */
  get buffered(): number {
    return this.bytes.length - this.at + this.laterSize;
  }

  /** Takes the next bytes of the stream. */
  push(chunk: Uint8Array): void {
    if (this.fault !== undefined || chunk.length === 0) return;
    // A plain view: a Buffer's `subarray` is slower, and its `slice` does not copy.
    this.later.push(new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.length));
    this.laterSize += chunk.length;
  }

  /** The next packet, or `undefined` if more bytes are needed or `error` is set. */
  next(): TsiPacket | undefined {
    if (!this.gather(4) || this.refuse(checkStart(this.bytes, this.at))) return undefined;
    if (!this.gather(TSI_HEADER_SIZE) || this.refuse(checkHeader(this.bytes, this.at, this.maxBufSize)))
      return undefined;
    const size = TSI_HEADER_SIZE + long(this.bytes, this.at + Offset.dataLength);
    if (!this.gather(size)) return undefined;
    const { bytes, at } = this;
    this.at += size;
    if (word(bytes, at + Offset.tsiType) === TsiType.control) return readControl(bytes, at);
    const shared = word(bytes, at + Offset.sharedSize);
    const hidden = word(bytes, at + Offset.privateSize);
    if (shared !== SHARED_HEADER_SIZE || hidden !== PRIVATE_HEADER_SIZE) {
      this.refuse(`a Freeway header gives its sizes as ${shared} and ${hidden}, not 12 and 20`);
      return undefined;
    }
    return {
      _tag: "Freeway",
      type: word(bytes, at + Offset.type),
      command: word(bytes, at + Offset.command),
      status: word(bytes, at + Offset.status),
      clientSession: word(bytes, at + Offset.clientSession),
      session: word(bytes, at + Offset.session),
      data: bytes.subarray(at + Offset.data, at + size),
    };
  }

  /** Makes the next `size` bytes contiguous, if they have come. Only a packet that spans chunks is copied. */
  private gather(size: number): boolean {
    if (this.bytes.length - this.at >= size) return true;
    if (this.at === this.bytes.length) {
      this.bytes = this.later.shift() ?? NOTHING;
      this.laterSize -= this.bytes.length;
      this.at = 0;
      if (this.bytes.length >= size) return true;
    }
    if (this.buffered < size) return false;
    const parts = [this.bytes.subarray(this.at)];
    let missing = size - (this.bytes.length - this.at);
    let used = 0;
    this.laterSize -= missing;
    while (missing > 0) {
      const chunk = this.later[used] as Uint8Array;
      parts.push(chunk.subarray(0, missing));
      if (chunk.length > missing) this.later[used] = chunk.subarray(missing);
      else used++;
      missing -= chunk.length;
    }
    this.later.splice(0, used);
    this.bytes = concatBytes(parts);
    this.at = 0;
    return true;
  }

  private refuse(message: string | undefined): boolean {
    if (message === undefined) return false;
    this.fault = new DecodeError({ message });
    this.bytes = NOTHING;
    this.at = 0;
    this.later = [];
    this.laterSize = 0;
    return true;
  }
}
