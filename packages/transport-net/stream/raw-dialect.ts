import type { Dialect, DialectHost, Hints } from "./dialect.ts";

const IAC = 0xff;
/** WILL, WONT, DO and DONT. No frame or fill begins so. */
const isTelnetVerb = (byte = 0): boolean => byte >= 0xfb && byte <= 0xfe;

const SPEAKS_TELNET =
  "the far end speaks Telnet, which alters FF bytes, but this line is raw TCP; use telnet://, or make the far end raw";
const MAY_SPEAK_TELNET =
  "if the far end is a Telnet port, which alters FF bytes, use telnet://; otherwise check its serial cable and rate";

/** Bare DDCMP, as SIMH and PyDECnet speak it. It changes nothing, but notices a far end that opens as Telnet does. */
export class RawDialect implements Dialect {
  readonly carrier = true;
  readonly maySend = true;
  private readonly host: DialectHost;
  private opening: number[] = [];

  constructor(host: DialectHost) {
    this.host = host;
  }

  get remark(): string | undefined {
    return this.speaksTelnet ? SPEAKS_TELNET : undefined;
  }

  hints(proven: boolean): Hints {
    if (this.speaksTelnet) return { silence: SPEAKS_TELNET, damage: SPEAKS_TELNET };
    return proven ? { damage: MAY_SPEAK_TELNET } : undefined;
  }

  encode(bytes: Uint8Array): Uint8Array {
    return bytes;
  }

  decode(chunk: Uint8Array): Uint8Array {
    if (this.opening.length >= 2) return chunk;
    this.opening = [...this.opening, ...chunk.subarray(0, 2)];
    if (this.speaksTelnet) this.host.changed();
    return chunk;
  }

  private get speaksTelnet(): boolean {
    return this.opening[0] === IAC && isTelnetVerb(this.opening[1]);
  }
}
