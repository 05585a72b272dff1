import {
  type Alarm,
  type Line,
  LineError,
  type LineSettings,
  type LineTraits,
  type Timers,
} from "@ddcmp/link";
import * as Effect from "effect/Effect";
import type * as Either from "effect/Either";
import { DeviceLine } from "../device-line.ts";
import type { Libc } from "../system/libc.ts";
import type { Wire } from "../transmitter.ts";
import type { PortSettings } from "./termios.ts";
import { Tty } from "./tty.ts";

export const LEAST_RATE = 50;
export const MOST_RATE = 100_000_000;
/** With its start and stop bits. */
const BITS_PER_BYTE = 10;
/** The only call that waits for DCD needs a thread for each port, and many drivers lack it. */
const CARRIER_POLL_MS = 250;

export interface TtyLineSettings extends PortSettings {
  readonly path: string;
  readonly ignoreCarrier: boolean;
}

/** The `Line` on a serial port. */
export class TtyLine extends DeviceLine<Tty> implements Line {
  readonly traits: LineTraits = { modes: ["async"], framed: false };
  private readonly carrierPoll: Alarm;
  private settings: TtyLineSettings;
  private dtr = false;

  constructor(name: string, settings: TtyLineSettings, libc: Libc, timers: Timers) {
    super(name, settings.path, libc, timers);
    this.settings = settings;
    this.carrierPoll = timers.alarm(() => this.checkCarrier());
  }

  configure({ rate, lineMode }: LineSettings): Effect.Effect<void, LineError> {
    const refuse = (cause: string): Effect.Effect<never, LineError> =>
      Effect.fail(
        new LineError({ reason: "unsupported", message: `Cannot set up ${this.target}: ${cause}` }),
      );
    return Effect.suspend(() => {
      if (lineMode === "sync")
        return refuse("a serial port is asynchronous; synchronous mode needs a framer: line");
      if (rate === undefined || rate === this.rate) return Effect.void;
      if (!Number.isInteger(rate) || rate < LEAST_RATE || rate > MOST_RATE)
        return refuse(`the rate must be a whole number from ${LEAST_RATE} to ${MOST_RATE}, not ${rate}`);
      return Effect.flatMap(this.transmitter.drain, () => {
        const shortfall = this.device?.apply({ ...this.settings, rate });
        if (shortfall !== undefined) {
          this.device?.apply(this.settings);
          return refuse(shortfall);
        }
        this.settings = { ...this.settings, rate };
        this.discardOutput();
        return Effect.void;
      });
    });
  }

  setDtr(high: boolean): Effect.Effect<void> {
    const update = Effect.sync(() => {
      if (this.dtr !== high) return;
      this.device?.setDtr(high);
      if (!high) this.discardOutput();
      this.checkCarrier();
    });
    return Effect.suspend(() => {
      this.dtr = high;
      return high ? update : Effect.ensuring(this.transmitter.drain, update);
    });
  }

  protected get rate(): number {
    return this.settings.rate;
  }

  /** A pty's number goes to the next terminal that anyone opens. */
  protected override get canReturn(): boolean {
    return !this.target.startsWith("/dev/pts/");
  }

  protected openDevice(): Either.Either<Tty, LineError> {
    return Tty.open(this.libc, this.target, this.settings);
  }

  protected opened(tty: Tty): void {
    tty.setDtr(this.dtr);
    if (this.watchesCarrier(tty)) this.checkCarrier();
    else this.setCarrier(true);
  }

  protected receive(bytes: Uint8Array, tty: Tty): void {
    // Input suggests that carrier has come, and the answer should not wait for the next poll.
    if (!this.carrier) this.checkCarrier();
    this.slot.client?.receive(bytes);
    // After the bytes, so that NAK 9 replaces the NAK for the CRC error that the loss causes.
    if (this.device === tty && tty.takeOverrun()) this.slot.client?.fault("overrun");
  }

  protected wire(): Omit<Wire, "isReady"> {
    return {
      write: (bytes) => this.channel?.write(bytes) ?? 0,
      duration: (bytes) => (bytes * BITS_PER_BYTE * 1000) / this.rate,
      backlog: () => this.device?.backlog() ?? 0,
    };
  }

  protected describe(tty: Tty): string {
    if (!this.carrier) return "DCD is off; if the cable does not carry it, add carrier=ignore to the address";
    if (this.transmitter.stalled && this.settings.rtscts) return "output is waiting for CTS";
    if (this.watchesCarrier(tty)) return "DCD is on";
    return tty.hasModemLines ? "open, ignoring DCD" : "open, with no modem lines";
  }

  private discardOutput(): void {
    this.device?.discardOutput();
    this.transmitter.abandon();
  }

  private watchesCarrier(tty: Tty): boolean {
    return tty.hasModemLines && !this.settings.ignoreCarrier;
  }

  private checkCarrier(): void {
    const tty = this.device;
    if (tty === undefined || !this.watchesCarrier(tty)) return;
    this.carrierPoll.set(this.timers.now() + CARRIER_POLL_MS);
    const present = tty.readCarrier() ?? this.carrier;
    // A peer's last acknowledgement comes just before it drops DTR, and must be seen first.
    if (this.carrier && !present) this.channel?.readWaiting();
    if (this.device === tty) this.setCarrier(present);
  }
}
