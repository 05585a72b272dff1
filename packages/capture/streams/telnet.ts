const [IAC, SE, SB, WILL, CR] = [255, 240, 250, 251, 13];
/** Assigned options stop short of this; a higher number is more likely noise. */
const OPTIONS = 50;
const LONGEST_SUBNEGOTIATION = 1024;

/** Takes Telnet's commands, RFC 2217's among them, out of one direction of a connection. */
export class TelnetFilter {
  /** How many well-formed negotiations have passed. */
  negotiations = 0;
  private state: "data" | "iac" | "option" = "data";
  private subnegotiated: number | undefined;
  private afterReturn = false;
  private readonly padsReturns: boolean;

  /** Outside binary mode, a sender puts NUL after each CR. */
  constructor(padsReturns: boolean) {
    this.padsReturns = padsReturns;
  }

  get midCommand(): boolean {
    return this.state !== "data" || this.subnegotiated !== undefined;
  }

  /** Whether a sender would have had to change these bytes. */
  alters(bytes: Uint8Array): boolean {
    return bytes.includes(IAC) || (this.padsReturns && bytes.includes(CR));
  }

  push(bytes: Uint8Array): Uint8Array {
    const mayPad = this.padsReturns && (this.afterReturn || bytes.includes(CR));
    if (!this.midCommand && !mayPad && !bytes.includes(IAC)) return bytes;
    const data = new Uint8Array(bytes.length + 1);
    let length = 0;
    for (let at = 0, size = bytes.length; at < size; at++) {
      const byte = bytes[at] as number;
      const state = this.state;
      this.state = "data";
      if (state === "option") {
        if (byte < OPTIONS) this.negotiations++;
      } else if (state === "data" && byte === IAC) {
        this.state = "iac";
      } else if (state === "iac" && byte >= SE && byte !== IAC) {
        this.command(byte);
      } else if (this.subnegotiated !== undefined) {
        if (++this.subnegotiated > LONGEST_SUBNEGOTIATION) this.subnegotiated = undefined;
      } else {
        if (state === "iac" && byte !== IAC) data[length++] = IAC;
        if (!(this.padsReturns && this.afterReturn && byte === 0)) data[length++] = byte;
        this.afterReturn = byte === CR;
      }
    }
    return data.subarray(0, length);
  }

  /** Starts afresh, and gives an FF that was waiting for its double. */
  end(): Uint8Array {
    const rest = this.state === "iac" && this.subnegotiated === undefined ? [IAC] : [];
    [this.state, this.subnegotiated, this.afterReturn] = ["data", undefined, false];
    return Uint8Array.from(rest);
  }

  private command(code: number): void {
    if (code === SE && this.subnegotiated !== undefined) this.negotiations++;
    this.subnegotiated = code === SB ? 0 : undefined;
    if (code >= WILL) this.state = "option";
  }
}
