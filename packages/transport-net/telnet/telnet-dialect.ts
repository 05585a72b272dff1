import type { Dialect, DialectHost } from "../stream/dialect.ts";
import { Negotiation, TelnetOption } from "./negotiation.ts";
import { escapeTelnet, type TelnetCommands, TelnetParser, Verb } from "./telnet-parser.ts";

const WANTED = [TelnetOption.binary, TelnetOption.suppressGoAhead];

/** Telnet as a clear 8-bit path. It waits for no answer, and takes binary mode as agreed until it is refused. */
export class TelnetDialect implements Dialect, TelnetCommands {
  protected readonly ours: Negotiation;
  private readonly theirs: Negotiation;
  private readonly parser = new TelnetParser(this);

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

  encode(bytes: Uint8Array): Uint8Array {
    return escapeTelnet(bytes, this.sendsText);
  }

  decode(chunk: Uint8Array): Uint8Array {
    return this.parser.push(chunk);
  }

  negotiate(verb: number, option: number): void {
    const side = verb === Verb.do || verb === Verb.dont ? this.ours : this.theirs;
    side.heard(option, verb === Verb.do || verb === Verb.will);
    this.parser.textMode = this.theirs.state(TelnetOption.binary) === "off";
  }

  subnegotiate(_bytes: ReadonlyArray<number>): void {}

  private get sendsText(): boolean {
    return this.ours.state(TelnetOption.binary) === "off";
  }
}
