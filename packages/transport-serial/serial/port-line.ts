import {
  type Alarm,
  type Line,
  LineError,
  type LineSettings,
  type LineStatus,
  type LineTraits,
} from "@ddcmp/link";
import * as Effect from "effect/Effect";
import { type Background, DeviceLine } from "../device-line.ts";
import { cannotOpen } from "../open-error.ts";
import { LEAD_MS, type Wire } from "../transmitter.ts";
import { EchoFilter } from "./echo.ts";
import { Keying } from "./keying.ts";
import type { KeyingDelays, OpenPort, Port } from "./port.ts";
import { awaitQuiet } from "./quiet.ts";
import { findTrueRate } from "./true-rate.ts";

export const LEAST_RATE = 50;
export const MOST_RATE = 100_000_000;
/** With its start and stop bits. */
const BITS_PER_BYTE = 10;
/** The only call that waits for a modem line needs a thread for each port, and many drivers lack it. */
const SIGNAL_POLL_MS = 250;
/** CTS is looked at this soon after it has gone off, and then ever less often. */
const FIRST_CTS_POLL_MS = 2;

export interface PortLineSettings extends KeyingDelays {
  readonly path: string;
  readonly rate: number;
  readonly obeysCts: boolean;
  readonly ignoreCarrier: boolean;
  readonly ignoreEcho: boolean;
  readonly rts: "on" | "turn" | "rs485";
}

/** The `Line` on a serial port, whichever back end opens it. */
export class PortLine extends DeviceLine<Port> implements Line {
  readonly traits: LineTraits = { modes: ["async"], framed: false };
  private readonly openPort: OpenPort;
  private readonly signalPoll: Alarm;
  private readonly keying: Keying | undefined;
  private readonly echo: EchoFilter | undefined;
  private settings: PortLineSettings;
  /** The rate on the wire, where the driver lets it be known. */
  private trueRate: number | undefined;
  private dtr = false;
  private takesSignals = true;
  private isReadingSignals = false;
  private ctsPollMs = FIRST_CTS_POLL_MS;
  private hasWritten = false;
  /** The last wait for quiet gave up, so what the device kept may leave at any time. */
  private wasStuck = false;
  private isQuietening = false;

  constructor(name: string, settings: PortLineSettings, openPort: OpenPort, background: Background) {
    super(name, settings.path, background);
    this.settings = settings;
    this.openPort = openPort;
    if (settings.ignoreEcho) this.echo = new EchoFilter();
    this.signalPoll = this.timers.alarm(() => this.pollSignals());
    const key = {
      update: this.withPort((port) => this.setSignals(port)),
      ready: settings.obeysCts ? this.withPort((port) => this.readSignals(port)) : Effect.void,
      drain: this.withPort((port) => port.drain),
    };
    if (settings.rts === "turn") this.keying = new Keying(background, this.transmitter, key, settings);
  }

  configure({ rate, lineMode }: LineSettings): Effect.Effect<void, LineError> {
    return Effect.suspend(() => {
      if (lineMode === "sync")
        return Effect.fail("a serial port is asynchronous; synchronous mode needs a framer: line");
      if (rate === undefined || rate === this.rate) return Effect.void;
      if (!Number.isInteger(rate) || rate < LEAST_RATE || rate > MOST_RATE)
        return Effect.fail(`the rate must be a whole number from ${LEAST_RATE} to ${MOST_RATE}, not ${rate}`);
      return Effect.zipRight(this.transmitter.drain, this.exclusively(this.changeRate(rate)));
    }).pipe(
      Effect.mapError(
        (cause) =>
          new LineError({ reason: "unsupported", message: `Cannot set up ${this.target}: ${cause}` }),
      ),
    );
  }

  setDtr(high: boolean): Effect.Effect<void> {
    const update = this.withPort((port) => {
      if (this.dtr !== high) return Effect.void;
      const change = this.setSignals(port);
      return Effect.zipRight(high ? change : this.whenQuiet(port, () => change), this.readSignals(port));
    });
    return Effect.suspend(() => {
      this.dtr = high;
      return high ? update : Effect.ensuring(this.transmitter.drain, update);
    });
  }

  beginTurn(): void {
    this.keying?.begin();
  }

  endTurn(): void {
    this.keying?.end();
  }

  override status(): LineStatus {
    const status = super.status();
    if (this.device === undefined || this.trueRate !== undefined) return status;
    const damage = `the driver of ${this.target} does not tell its true rate, which may not be ${this.rate}`;
    return { ...status, hints: { damage } };
  }

  protected get rate(): number {
    return this.settings.rate;
  }

  /** A pty's number goes to the next terminal that anyone opens. */
  protected override get canReturn(): boolean {
    return !/^\/dev\/(pts\/|ttys\d)/.test(this.target);
  }

  protected openDevice(): Effect.Effect<Port, LineError> {
    return Effect.tap(this.openPort(this.target, { rate: this.rate, rtscts: this.usesFlowControl }), (port) =>
      this.prepare(port).pipe(
        Effect.tapError(() => Effect.zipRight(port.restore, port.close)),
        Effect.mapError((cause) => cannotOpen(this.target, "unsupported", cause)),
      ),
    );
  }

  protected opened(port: Port): Effect.Effect<void> {
    if (!this.watchesCarrier(port)) this.setCarrier(true);
    return this.readSignals(port);
  }

  protected closing(port: Port): Effect.Effect<void> {
    return Effect.gen(this, function* () {
      const isQuiet = yield* this.quieten(port);
      // The old settings may not drop RTS at the close, and it would then jam the bus.
      if (this.keying?.isRaised) yield* Effect.sleep(this.settings.tailMs);
      if (this.keying !== undefined) yield* port.setSignals(this.dtr, false);
      if (isQuiet) yield* port.restore;
    });
  }

  protected receive(bytes: Uint8Array, port: Port): void {
    // Input suggests that carrier has come, and the answer should not wait for the next poll.
    if (!this.carrier) this.pollSignals();
    const heard = this.echo?.filter(bytes) ?? bytes;
    if (heard.length > 0) this.slot.client?.receive(heard);
    // After the bytes, so that NAK 9 replaces the NAK for the CRC error that the loss causes.
    if (this.device === port && port.takeOverrun()) this.slot.client?.fault("overrun");
  }

  protected wire(): Wire {
    return {
      isReady: () => this.carrier && !this.isQuietening && this.keying?.mayPull !== false,
      write: (bytes) => {
        if (this.keying?.demand() === false) return 0;
        this.hasWritten = true;
        return this.device?.write(bytes) ?? 0;
      },
      duration: (bytes) => bytes * this.byteMs,
      backlog: () => this.device?.backlog() ?? 0,
      sending: (frames) => this.echo?.sending(frames),
      idle: () => this.keying?.idle(),
      stallChanged: () => this.statusChanged(),
    };
  }

  protected describe(port: Port): string {
    if (!this.carrier) return "DCD is off; if the cable does not carry it, add carrier=ignore to the address";
    const { isHeld, isStalled, isBusy } = this.transmitter;
    if ((isHeld && isBusy) || isStalled)
      return this.settings.obeysCts ? "output is waiting for CTS" : "the device is taking no output";
    const { trueRate = this.rate } = this;
    return [
      this.watchesCarrier(port)
        ? "DCD is on"
        : port.hasModemLines
          ? "open, ignoring DCD"
          : "open, with no modem lines",
      ...(this.takesSignals ? [] : ["DTR cannot be set"]),
      ...(this.trueRate === undefined ? ["its driver does not tell the true rate"] : []),
      ...(Math.round(trueRate) === this.rate ? [] : [`the true rate is ${Math.round(trueRate)}`]),
    ].join("; ");
  }

  private get byteMs(): number {
    return (BITS_PER_BYTE * 1000) / (this.trueRate ?? this.rate);
  }

  /** The driver's flow control takes RTS for itself. Where we key RTS, we wait for CTS ourselves. */
  private get usesFlowControl(): boolean {
    return this.settings.obeysCts && this.settings.rts === "on";
  }

  private watchesCarrier(port: Port): boolean {
    return port.hasModemLines && !this.settings.ignoreCarrier;
  }

  private withPort(use: (port: Port) => Effect.Effect<void>): Effect.Effect<void> {
    return this.exclusively(
      Effect.suspend(() => (this.device === undefined ? Effect.void : use(this.device))),
    );
  }

  private prepare(port: Port): Effect.Effect<void, string> {
    return Effect.gen(this, function* () {
      const { rts } = this.settings;
      this.hasWritten = false;
      yield* this.setRate(port, this.rate);
      if (rts === "rs485") yield* port.enableRs485(this.settings);
      yield* this.setSignals(port);
      if (rts === "turn" && !(port.hasModemLines && this.takesSignals))
        return yield* Effect.fail("its RTS cannot be set, which rts=turn needs");
    });
  }

  private setRate(port: Port, rate: number): Effect.Effect<void, string> {
    return Effect.gen(this, function* () {
      const claimed = yield* port.apply({ rate, rtscts: this.usesFlowControl });
      this.trueRate = yield* findTrueRate(port.hardware(), rate, claimed);
    });
  }

  private changeRate(rate: number): Effect.Effect<void, string> {
    return Effect.gen(this, function* () {
      const port = this.device;
      if (port !== undefined)
        yield* this.whenQuiet(port, (isQuiet) =>
          isQuiet
            ? Effect.tapError(this.setRate(port, rate), () => Effect.ignore(this.setRate(port, this.rate)))
            : Effect.fail("the device is not taking its output, which would then go at the wrong rate"),
        );
      this.settings = { ...this.settings, rate };
    });
  }

  private setSignals(port: Port): Effect.Effect<void> {
    if (!port.hasModemLines) return Effect.void;
    const rts = { on: true, turn: this.keying?.isRaised === true, rs485: undefined }[this.settings.rts];
    return Effect.map(port.setSignals(this.dtr, rts), (taken) => {
      this.takesSignals = taken;
    });
  }

  /** Cuts the present frame short, and waits for what the driver has to leave. Says whether it has. */
  private quieten(port: Port): Effect.Effect<boolean> {
    return Effect.gen(this, function* () {
      const { transmitter } = this;
      const wasHeld = transmitter.isHeld || transmitter.isStalled;
      this.isQuietening = true;
      transmitter.cutShort();
      if (!this.hasWritten) return true;
      yield* transmitter.untilIdle;
      // A pty is never held up, and a flush would take what its other end has yet to read.
      if (wasHeld) yield* port.flush;
      // What a USB driver keeps can only go out. Better now, against CTS, than later at another rate.
      if (this.usesFlowControl) yield* Effect.ignore(port.apply({ rate: this.rate, rtscts: false }));
      const isLate = this.wasStuck || (wasHeld && this.settings.rts === "on");
      const isQuiet = yield* awaitQuiet(port, this.byteMs, isLate);
      // A moment for the peer to take in the last frame, before it sees carrier go.
      const spareMs = transmitter.idleAt + LEAD_MS - this.timers.now();
      if (spareMs > 0) yield* Effect.sleep(spareMs);
      this.hasWritten = !isQuiet;
      this.wasStuck = !isQuiet;
      return isQuiet;
    });
  }

  /** Makes a change between frames, with nothing left in the port if that can be had. */
  private whenQuiet<E>(
    port: Port,
    change: (isQuiet: boolean) => Effect.Effect<void, E>,
  ): Effect.Effect<void, E> {
    // Under Node this opens the port again, which raises DTR.
    const flowControl = Effect.suspend(() =>
      this.usesFlowControl
        ? Effect.zipRight(Effect.ignore(port.apply({ rate: this.rate, rtscts: true })), this.setSignals(port))
        : Effect.void,
    );
    const goOn = Effect.sync(() => {
      this.isQuietening = false;
      this.transmitter.abandon();
    });
    return this.quieten(port).pipe(
      Effect.zipLeft(flowControl),
      Effect.flatMap(change),
      Effect.ensuring(goOn),
    );
  }

  private pollSignals(): void {
    if (this.isReadingSignals) return;
    this.isReadingSignals = true;
    this.background.fork(
      Effect.map(
        this.withPort((port) => this.readSignals(port)),
        () => {
          this.isReadingSignals = false;
        },
      ),
    );
  }

  private readSignals(port: Port): Effect.Effect<void> {
    return Effect.gen(this, function* () {
      // A modem that is keyed gives CTS only in answer to RTS.
      const watchesCts = port.hasModemLines && this.settings.obeysCts && this.keying?.isRaised !== false;
      if (!watchesCts) this.transmitter.hold(false);
      if (!watchesCts && !this.watchesCarrier(port)) return;
      const began = this.timers.now();
      const { dcd = this.carrier, cts = true } = (yield* port.signals) ?? {};
      const isHeld = watchesCts && !cts;
      this.ctsPollMs = isHeld ? Math.min(this.ctsPollMs * 1.25, SIGNAL_POLL_MS) : FIRST_CTS_POLL_MS;
      this.signalPoll.set(isHeld ? this.timers.now() + this.ctsPollMs : began + SIGNAL_POLL_MS);
      // A peer's last acknowledgement comes just before it drops DTR, and must be seen first.
      if (this.carrier && !dcd) port.readWaiting();
      if (this.device !== port) return;
      if (isHeld !== this.transmitter.isHeld) {
        this.transmitter.hold(isHeld);
        this.statusChanged();
      }
      if (this.watchesCarrier(port)) this.setCarrier(dcd);
    });
  }
}
