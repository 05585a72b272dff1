import type { Dialect, DialectHost, Hints } from "../stream/dialect.ts";
import { Negotiation, TelnetOption } from "./negotiation.ts";
import { escapeTelnet, type TelnetCommands, TelnetParser, Verb } from "./telnet-parser.ts";

const WANTED = [TelnetOption.binary, TelnetOption.suppressGoAhead];

const MAY_BE_RAW =
  "the far end has answered no Telnet negotiation, so it is likely a raw port, which our doubled FF bytes damage; use tcp://";
const REFUSES_BINARY =
  "the server refuses binary mode, and may alter bytes; set its port to binary, or to raw for tcp://";

/** Telnet as a clear 8-bit path. It waits for no answer, and takes binary mode as agreed until it is refused. */
export class TelnetDialect implements Dialect, TelnetCommands {
  protected readonly ours: Negotiation;
  private readonly theirs: Negotiation;
  private readonly parser = new TelnetParser(this);
  /** A Telnet server negotiates before it passes data on. Later, FF and a verb may be part of a raw peer's message. */
  private negotiates = false;
  private hasHeardData = false;

  constructor(host: DialectHost, moreOptions: ReadonlyArray<number> = []) {
    this.ours = new Negotiation("ours", [...WANTED, ...moreOptions], host.send);
    this.theirs = new Negotiation("theirs", WANTED, host.send);
  }

  get carrier(): boolean {
    return true;
  }

  get maySend(): boolean {
    return true;
  }

  get remark(): string | undefined {
    return this.sendsText || this.parser.textMode ? "the server refuses binary mode" : undefined;
  }

  hints(proven: boolean): Hints {
    if (!this.negotiates) return proven ? { damage: MAY_BE_RAW } : undefined;
    return this.sendsText || this.parser.textMode ? { damage: REFUSES_BINARY } : undefined;
  }

  encode(bytes: Uint8Array): Uint8Array {
    return escapeTelnet(bytes, this.sendsText);
  }

  decode(chunk: Uint8Array): Uint8Array {
    const data = this.parser.push(chunk);
    this.hasHeardData ||= data.length > 0;
    return data;
  }

  negotiate(verb: number, option: number): void {
    this.negotiates ||= !this.hasHeardData;
    const side = verb === Verb.do || verb === Verb.dont ? this.ours : this.theirs;
    side.heard(option, verb === Verb.do || verb === Verb.will);
    this.parser.textMode = this.theirs.state(TelnetOption.binary) === "off";
  }

  subnegotiate(_bytes: ReadonlyArray<number>): void {}

  private get sendsText(): boolean {
    return this.ours.state(TelnetOption.binary) === "off";
  }
}
