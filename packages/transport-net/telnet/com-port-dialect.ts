import type { Alarm, Timers } from "@ddcmp/link";
import type { DialectHost } from "../stream/dialect.ts";
import { TelnetOption } from "./negotiation.ts";
import { TelnetDialect } from "./telnet-dialect.ts";
import { escapeTelnet, IAC, SB, SE } from "./telnet-parser.ts";

/** RFC 2217's commands. The server's are these plus 100. */
const Command = {
  rate: 1,
  dataSize: 2,
  parity: 3,
  stopSize: 4,
  control: 5,
  lineState: 6,
  modemState: 7,
  suspend: 8,
  resume: 9,
  lineStateMask: 10,
  modemStateMask: 11,
} as const;
const FROM_SERVER = 100;
const Control = { noFlowControl: 1, hardwareFlowControl: 3, dtrOn: 8, dtrOff: 9, rtsOn: 11 } as const;
const NO_PARITY = 1;
const DCD = 0x80;
const DCD_CHANGED = 0x08;
const OVERRUN = 0x02;
/** How long a server has to report DCD, or its rate, before it is taken to be one that never does. */
const PATIENCE_MS = 2000;
/** A server asks for a pause whenever its buffer fills. One this long means that its port is not sending. */
const LONGEST_PAUSE_MS = 10_000;

export interface ComPortSettings {
  readonly rate: number;
  readonly ignoreCarrier: boolean;
  readonly rtsCts: boolean;
}

/** Telnet with control of the server's serial port (RFC 2217). */
export class ComPortDialect extends TelnetDialect {
  trouble: string | undefined;
  private readonly host: DialectHost;
  private settings: ComPortSettings;
  private serverRate: number | undefined;
  private dcd: boolean | undefined;
  private suspended = false;
  private waitedEnough = false;
  private hasGivenRate = false;
  private rateIsOverdue = false;
  private readonly timers: Timers;
  private readonly giveUp: Alarm;
  private readonly pauseTooLong: Alarm;

  constructor(host: DialectHost, timers: Timers, settings: ComPortSettings) {
    super(host, [TelnetOption.comPort]);
    this.host = host;
    this.settings = settings;
    this.timers = timers;
    this.giveUp = timers.alarm(() => {
      this.waitedEnough = true;
      this.rateIsOverdue = true;
      host.changed();
    });
    this.pauseTooLong = timers.alarm(() => {
      this.trouble = "the server has told us to stop sending; check its port's flow control, and CTS";
      host.changed();
    });
    this.giveUp.set(timers.now() + PATIENCE_MS);
  }

  /** False until the port is set up, so that no frame goes out at the old rate. */
  override get carrier(): boolean {
    const state = this.ours.state(TelnetOption.comPort);
    if (state !== "on") return state === "off" || this.waitedEnough;
    if (!(this.hasGivenRate || this.waitedEnough)) return false;
    return this.settings.ignoreCarrier || (this.dcd ?? this.waitedEnough);
  }

  /** Nothing while the server's answer is still to come. */
  get portRate(): number | "unknown" | undefined {
    if (this.serverRate !== undefined) return this.serverRate || "unknown";
    return this.rateIsOverdue || this.ours.state(TelnetOption.comPort) === "off" ? "unknown" : undefined;
  }

  override get maySend(): boolean {
    return !this.suspended;
  }

  override get remark(): string | undefined {
    if (!this.carrier && this.dcd !== false) return "setting up the port";
    if (!this.carrier) return "the port has no carrier (for a three-wire cable, add carrier=ignore)";
    if (!this.controlsPort)
      return "the server does not speak RFC 2217, so its port keeps its own settings, and its rate is unknown";
    const { rate } = this.settings;
    if (this.portRate === "unknown")
      return `the server has not confirmed ${rate} bit/s, so the rate is unknown`;
    if ((this.serverRate ?? rate) !== rate) return `the port runs at ${this.serverRate} bit/s, not ${rate}`;
    return super.remark;
  }

  setRate(rate: number): void {
    this.settings = { ...this.settings, rate };
    this.serverRate = undefined;
    if (!this.controlsPort) return;
    this.rateIsOverdue = false;
    this.giveUp.set(this.timers.now() + PATIENCE_MS);
    this.command(Command.rate, rate >>> 24, rate >>> 16, rate >>> 8, rate);
  }

  leave(): void {
    this.command(Command.control, Control.dtrOff);
  }

  override negotiate(verb: number, option: number): void {
    const controlled = this.controlsPort;
    super.negotiate(verb, option);
    if (option !== TelnetOption.comPort) return;
    if (this.controlsPort && !controlled) this.setUpPort();
    this.host.changed();
  }

  override subnegotiate([option, code = 0, ...value]: ReadonlyArray<number>): void {
    if (option !== TelnetOption.comPort) return;
    const command = code - FROM_SERVER;
    const [bits] = value;
    if (command === Command.rate && value.length === 4) {
      this.serverRate = value.reduce((rate, byte) => rate * 256 + byte);
      this.hasGivenRate = true;
    } else if (command === Command.modemState && bits !== undefined) this.dcd = (bits & DCD) !== 0;
    else if (command === Command.lineState && (bits ?? 0) & OVERRUN) this.host.overrun();
    else if (command === Command.suspend || command === Command.resume)
      this.suspend(command === Command.suspend);
    this.host.changed();
  }

  private get controlsPort(): boolean {
    return this.ours.state(TelnetOption.comPort) === "on";
  }

  private suspend(suspended: boolean): void {
    if (suspended === this.suspended) return;
    this.suspended = suspended;
    this.trouble = undefined;
    this.pauseTooLong.set(suspended ? this.timers.now() + LONGEST_PAUSE_MS : Infinity);
  }

  private setUpPort(): void {
    const { rate, rtsCts } = this.settings;
    this.setRate(rate);
    this.command(Command.dataSize, 8);
    this.command(Command.parity, NO_PARITY);
    this.command(Command.stopSize, 1);
    this.command(Command.control, rtsCts ? Control.hardwareFlowControl : Control.noFlowControl);
    if (!rtsCts) this.command(Command.control, Control.rtsOn);
    this.command(Command.control, Control.dtrOn);
    this.command(Command.lineStateMask, OVERRUN);
    // With the change bit, so that a server which reports only a masked state that is not zero reports DCD's fall.
    this.command(Command.modemStateMask, DCD | DCD_CHANGED);
  }

  private command(code: number, ...value: number[]): void {
    if (!this.controlsPort) return;
    const escaped = escapeTelnet(Uint8Array.from(value));
    this.host.send(Uint8Array.of(IAC, SB, TelnetOption.comPort, code, ...escaped, IAC, SE));
  }
}
