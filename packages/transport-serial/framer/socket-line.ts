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
import type { Libc } from "../system/libc.ts";
import type { Wire } from "../transmitter.ts";
import { openPacketSocket, type PacketSocket } from "./packet-socket.ts";
import {
  decodePacket,
  encodePacket,
  type FramerReport,
  type FramerSettings,
  LARGEST_MESSAGE,
  makesClock,
  STATUS_COMMAND,
  STOP_COMMAND,
  SYNS,
  startCommand,
  startFlags,
  transmitPayload,
} from "./packets.ts";

const LEAST_OWN_RATE = 500;
export const MOST_RATE = 1_000_000;
/** The framer reports a change of sync unasked, but not always one of clock. */
const STATUS_POLL_MS = 250;
const POLLS_BEFORE_GIVING_UP = 8;
const DMC_COAX_SYNS = 10;
/** The firmware drops a frame that finds them all full, and does not say so. */
const TRANSMIT_BUFFERS = 8;
/** Were the framer's clock any slower than we reckon, its buffers would fill in the end. A measured rate is rougher. */
const CLOCK_MARGIN = { own: 1.002, measured: 1.01 };

/** Why the framer cannot run at these settings' rate, if it cannot. */
export const findRateFault = (settings: FramerSettings): string | undefined => {
  const { rate } = settings;
  const least = makesClock(settings) ? LEAST_OWN_RATE : 1;
  if (Number.isInteger(rate) && rate >= least && rate <= MOST_RATE) return undefined;
  const clock = makesClock(settings) ? "on the framer's own clock, " : "";
  return `${clock}the rate must be a whole number from ${least} to ${MOST_RATE}, not ${rate}`;
};

/** The `Line` on a framer. It has no DTR, so it is started while DTR would be high, and carrier is a good clock. */
export class SocketLine extends DeviceLine<PacketSocket> implements Line {
  readonly traits: LineTraits = { modes: ["sync"], framed: true, maxMessageSize: LARGEST_MESSAGE };
  private readonly libc: Libc;
  private readonly statusPoll: Alarm;
  private settings: FramerSettings;
  private wanted = false;
  /** The latest report since the framer was told to start. */
  private report: FramerReport | undefined;
  private unansweredPolls = 0;
  /** Answers to earlier commands may still be on their way, and must not make carrier flap. */
  private justStarted = false;

  constructor(name: string, target: string, settings: FramerSettings, libc: Libc, background: Background) {
    super(name, target, background);
    this.libc = libc;
    this.settings = settings;
    this.statusPoll = this.timers.alarm(() => this.poll());
  }

  configure({ rate, clockSource, lineMode }: LineSettings): Effect.Effect<void, LineError> {
    return Effect.suspend(() => {
      const before = this.settings;
      const settings = { ...before, rate: rate ?? before.rate, clock: clockSource ?? before.clock };
      const fault = lineMode === "async" ? "the framer is synchronous only" : findRateFault(settings);
      if (fault !== undefined)
        return new LineError({ reason: "unsupported", message: `Cannot set up ${this.target}: ${fault}` });
      if (settings.rate === before.rate && settings.clock === before.clock) return Effect.void;
      return Effect.map(this.transmitter.drain, () => {
        this.settings = settings;
        if (this.wanted) this.restart();
      });
    });
  }

  setDtr(high: boolean): Effect.Effect<void> {
    return Effect.suspend(() => {
      if (high === this.wanted) return Effect.void;
      this.wanted = high;
      const update = Effect.sync(() => {
        if (this.wanted === high && !(high && this.isRunning)) this.restart();
      });
      return high ? update : Effect.ensuring(this.transmitter.drain, update);
    });
  }

  override status(): LineStatus {
    return { ...super.status(), clockSource: makesClock(this.settings) ? "internal" : "external" };
  }

  protected get rate(): number {
    const measured = this.carrier && !makesClock(this.settings) ? this.report?.measuredRate : undefined;
    return measured || this.settings.rate;
  }

  protected openDevice(): Effect.Effect<PacketSocket, LineError> {
    return openPacketSocket(this.libc, this.target);
  }

  protected opened(): Effect.Effect<void> {
    return Effect.sync(() => {
      this.unansweredPolls = 0;
      this.restart();
    });
  }

  protected closing(): Effect.Effect<void> {
    return Effect.sync(() => this.wanted && this.send(STOP_COMMAND));
  }

  protected receive(packet: Uint8Array, { host }: PacketSocket): void {
    const content = decodePacket(host, packet);
    if (content === undefined) return;
    this.unansweredPolls = 0;
    if (content._tag === "Report") this.takeReport(content.report);
    else if (content._tag === "TooLong") this.slot.client?.fault("too-long");
    else this.slot.client?.receive(content.bytes);
  }

  protected wire(): Wire {
    return {
      isReady: () => this.carrier,
      frameBuffers: TRANSMIT_BUFFERS,
      write: (frame) => (this.send(transmitPayload(frame, this.settings.dmc)) ? frame.length : 0),
      duration: (bytes) => {
        const syns = this.settings.dmc && this.settings.port === "coax" ? DMC_COAX_SYNS : SYNS;
        const margin = makesClock(this.settings) ? CLOCK_MARGIN.own : CLOCK_MARGIN.measured;
        // One DEL follows.
        return ((syns + bytes + 1) * 8 * 1000 * margin) / this.rate;
      },
    };
  }

  protected describe(): string {
    if (this.carrier) return "the clock is good";
    if (!this.wanted) return "the framer is stopped";
    if (this.unansweredPolls >= POLLS_BEFORE_GIVING_UP) return "the framer does not answer; plug it in again";
    if (!this.isRunning)
      return this.report?.result
        ? `the framer refuses to start (result ${this.report.result})`
        : "starting the framer";
    return this.settings.port === "coax"
      ? "no signal on the receive coax"
      : "no clock from the modem; if the framer is to supply it, add clock=internal to the address";
  }

  private get isRunning(): boolean {
    const { report, settings } = this;
    return report?.on === true && report.flags === startFlags(settings) && report.rate === settings.rate;
  }

  /** A command that finds no room is not queued, since the next poll repeats it. */
  private send(payload: Uint8Array): boolean {
    const { device } = this;
    return device !== undefined && device.write(encodePacket(device.host, payload)) > 0;
  }

  /** Stops the framer, and starts it if it is wanted. U4: starting twice is an error. */
  private restart(): void {
    this.report = undefined;
    this.setCarrier(false);
    this.transmitter.abandon();
    this.send(STOP_COMMAND);
    if (!this.wanted) return;
    this.justStarted = true;
    this.send(startCommand(this.settings));
    this.statusPoll.set(this.timers.now() + STATUS_POLL_MS);
  }

  private poll(): void {
    if (!this.wanted || this.device === undefined) return;
    this.statusPoll.set(this.timers.now() + STATUS_POLL_MS);
    this.justStarted = false;
    if (++this.unansweredPolls >= POLLS_BEFORE_GIVING_UP) this.setCarrier(false);
    // The reason for having no carrier may have changed.
    if (!this.carrier) this.statusChanged();
    // Only an answer justifies a restart: to a framer that is merely slow, a queue of them would do harm.
    if (this.report === undefined || this.isRunning) this.send(STATUS_COMMAND);
    else this.restart();
  }

  private takeReport(report: FramerReport): void {
    if (this.justStarted && this.carrier && !report.clockGood) return;
    const lostInput = this.isRunning && report.on && report.overruns !== this.report?.overruns;
    this.report = report;
    if (this.wanted) this.setCarrier(this.isRunning && report.clockGood);
    if (lostInput) this.slot.client?.fault("overrun");
  }
}
