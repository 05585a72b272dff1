export const IAC = 255;
export const SB = 250;
export const SE = 240;
export const Verb = { will: 251, wont: 252, do: 253, dont: 254 } as const;

/** The longest subnegotiation that is read. A longer one is skipped. */
export const MAX_SUBNEGOTIATION = 1024;

const CR = 13;

/** What a parser reports, apart from data. */
export interface TelnetCommands {
  negotiate(verb: number, option: number): void;
  /** The bytes between `IAC SB` and `IAC SE`, the option first. */
  subnegotiate(bytes: ReadonlyArray<number>): void;
}

/** Doubles each IAC and, for a peer that has refused binary mode, puts NUL after each CR. */
export const escapeTelnet = (bytes: Uint8Array, textMode = false): Uint8Array => {
  if (!textMode && !bytes.includes(IAC)) return bytes;
  const escaped = new Uint8Array(bytes.length * 2);
  let length = 0;
  for (const byte of bytes) {
    escaped[length++] = byte;
    if (byte === IAC) escaped[length++] = IAC;
    else if (textMode && byte === CR) escaped[length++] = 0;
  }
  return escaped.subarray(0, length);
};

/** Parts a Telnet stream (RFC 854), in any chunks, into data and commands. */
export class TelnetParser {
  /** The peer has refused binary mode, so a NUL after CR is padding. */
  textMode = false;
  private readonly commands: TelnetCommands;
  private afterIac = false;
  private afterCr = false;
  private verb: number | undefined;
  private subnegotiation: number[] | undefined;

  constructor(commands: TelnetCommands) {
    this.commands = commands;
  }

  /** Gives the chunk's data, which it moves to the front of the chunk. */
  push(chunk: Uint8Array): Uint8Array {
    let length = 0;
    for (const byte of chunk) if (this.take(byte)) chunk[length++] = byte;
    return chunk.subarray(0, length);
  }

  /** Whether the byte is data. */
  private take(byte: number): boolean {
    if (this.verb !== undefined) {
      this.commands.negotiate(this.verb, byte);
      this.verb = undefined;
      return false;
    }
    const isCommand = this.afterIac && byte !== IAC;
    this.afterIac = !this.afterIac && byte === IAC;
    if (isCommand) this.command(byte);
    if (isCommand || this.afterIac) return false;
    if (this.subnegotiation !== undefined) {
      if (this.subnegotiation.length <= MAX_SUBNEGOTIATION) this.subnegotiation.push(byte);
      return false;
    }
    const isPadding = this.textMode && this.afterCr && byte === 0;
    this.afterCr = byte === CR;
    return !isPadding;
  }

  /** Any command ends a subnegotiation, so that a lost `IAC SE` does not swallow the stream. */
  private command(code: number): void {
    const ended = this.subnegotiation;
    this.subnegotiation = code === SB ? [] : undefined;
    if (code >= Verb.will) this.verb = code;
    if (code === SE && ended !== undefined && ended.length <= MAX_SUBNEGOTIATION)
      this.commands.subnegotiate(ended);
  }
}
