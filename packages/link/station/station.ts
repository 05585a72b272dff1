import {
  type DamagedFrame,
  DEL,
  Deframer,
  encodedLength,
  encodeFrameInto,
  type Frame,
  MAX_MESSAGE_SIZE,
  NakReason,
  type ReceivedFrame,
} from "@ddcmp/codec";
import { copyCounters, type LinkCounters, zeroCounters } from "./counters.ts";
import type { HaltReason, StationEvent } from "./events.ts";
import { Fifo } from "./fifo.ts";
import { Journal } from "./journal.ts";
import { Leftovers } from "./leftovers.ts";
import { Maintenance } from "./maintenance.ts";
import { Running } from "./running.ts";
import { checkWholeNumber, resolveSettings, type StationSettings } from "./settings.ts";
import { START_UP, type StartUpInput, type StationState } from "./start-up.ts";
import type { Symptoms } from "./symptoms.ts";

/** Bounds on the silence after which the rest of a frame is taken to be lost. */
const LEAST_GAP_MS = 250;
const MOST_GAP_MS = 1000;

const NO_EVENTS: ReadonlyArray<StationEvent> = [];

/**
 * One end of a full-duplex DDCMP link, with no I/O and no clock. Feed it bytes, requests and the time in
 * milliseconds; after each call, collect `takeEvents()`, `pollTransmit()` and `deadline`.
 *
 * @example
 * const station = new Station({ window: 7 });
 * station.start();
 * station.pollTransmit(0); // the bytes of STRT
 * station.transmitted(0);
 * station.deadline; // 3000
 */
export class Station {
  /** How many more messages the user can take. Each delivery lowers it; at 0, data draws NAK 8. */
  room: number = Infinity;
  /**
   * Asked when the only queued message draws NAK 16. If it gives a length, that much of the message goes in its place.
   * @internal
   */
  shorten: (() => number | undefined) | undefined;
  /** Is shown each frame that arrives, before the station acts on it. @internal */
  watcher: { received(frame: ReceivedFrame | DamagedFrame): void } | undefined;
  private current: StationState = "halted";
  private settings: StationSettings;
  private readonly journal = new Journal();
  private readonly deframer = new Deframer({ wary: true });
  private readonly queue = new Fifo<Uint8Array>();
  /** The present run, or the next. */
  private run: Running;
  private readonly maintenance = new Maintenance(this.queue, this.journal);
  /** Unconfirmed messages that can no longer be acknowledged: those of earlier runs, and of maintenance mode. */
  private pastAcknowledging = 0;
  /** A STRT or STACK, or the last answer of a station that has halted. */
  private owedFrame: Frame | undefined;
  private startUpDue: number | undefined;
  private startUpLeaving = false;
  private gapDue: number | undefined;
  /** A search through data finds a false header now and then. Until a whole frame is good, a header's RESP is not believed. */
  private inSync = true;
  private readonly leftovers = new Leftovers();

  /** Throws a `RangeError` that names a setting out of range. */
  constructor(settings: Partial<StationSettings> = {}) {
    this.settings = resolveSettings(settings);
    this.run = new Running(this.queue, this.settings, this.journal);
  }

  get state(): StationState {
    return this.current;
  }

  /** Messages accepted by `send` that have no outcome yet. */
  get queued(): number {
    return this.queue.length;
  }

  /** Those of the queued messages that have gone to the line. */
  get outstanding(): number {
    return this.run.sender.outstanding + this.maintenance.leaving;
  }

  /** Messages delivered under `acknowledge: "delivered"` that await `confirm`, those of earlier runs included. */
  get unconfirmed(): number {
    return this.pastAcknowledging + this.run.receiver.held;
  }

  /** A copy of the counters. */
  get counters(): LinkCounters {
    return copyCounters(this.journal.counters);
  }

  /**
   * What is going wrong just now, from which a link's health is judged.
   *
   * @internal
   */
  get symptoms(): Symptoms {
    return this.journal.symptoms;
  }

  /** The reply timer in force. */
  get replyTimerMs(): number {
    return this.settings.replyTimerMs;
  }

  /** When to call `handleTimeout`; Infinity if no timer runs. */
  get deadline(): number {
    return Math.min(this.startUpDue ?? Infinity, this.gapDue ?? Infinity, this.run.deadline);
  }

  /** Whether `pollTransmit` has something to give. */
  get wantsToTransmit(): boolean {
    if (this.owedFrame !== undefined) return true;
    if (this.current === "maintenance") return this.maintenance.wantsToTransmit;
    return this.current === "running" && this.run.wantsToTransmit;
  }

  clearCounters(): void {
    this.journal.counters = zeroCounters();
  }

  /** Begins start-up (S2), with any changed settings. Does nothing unless halted. */
  start(settings: Partial<StationSettings> = {}): void {
    if (this.current !== "halted") return;
    this.leaveHalted("istrt", settings);
    this.owedFrame = { _tag: "STRT" };
  }

  /** Enters maintenance mode (S3). Does nothing unless halted. */
  startMaintenance(settings: Partial<StationSettings> = {}): void {
    if (this.current !== "halted") return;
    this.leaveHalted("maintenance", settings);
    this.journal.events.push({ _tag: "Started", state: "maintenance" });
  }

  /** Halts (S1, K7). An ACK or NAK that is owed still goes out, so that the peer learns what arrived. */
  halt(): void {
    if (this.current === "halted") return;
    const lastAnswer = this.run.receiver.takeNak() ?? this.run.receiver.takeAck();
    this.enterHalted("stopped");
    this.owedFrame = lastAnswer;
  }

  /**
   * Queues a message, or returns false if halted. The caller bounds the queue, and leaves the bytes unchanged until
   * their outcome. Throws a `RangeError` unless the message has 1 to 16,383 bytes.
   */
  send(message: Uint8Array): boolean {
    checkWholeNumber("A message's length", message.length, 1, MAX_MESSAGE_SIZE);
    if (this.current === "halted") return false;
    this.queue.push(message);
    return true;
  }

  /**
   * The user has dealt with the oldest `count` unconfirmed messages, so the peer may be told. Those from before a halt
   * are counted off first, and acknowledge nothing. Throws a `RangeError` if there are not so many.
   */
  confirm(count: number): void {
    checkWholeNumber("The count to confirm", count, 0, this.unconfirmed);
    const past = Math.min(count, this.pastAcknowledging);
    this.pastAcknowledging -= past;
    if (count > past) this.run.receiver.confirm(count - past);
  }

  /** Takes bytes from the line. Delivered messages may be views of them. */
  receive(bytes: Uint8Array, now: number): void {
    const lastBefore = this.run.receiver.last;
    for (const frame of this.deframer.push(bytes)) this.handleFrame(frame, now);
    this.run.nudger?.heard(this.run.receiver.last !== lastBefore, now);
    this.gapDue = this.deframer.isInDoubt ? now + LEAST_GAP_MS : undefined;
    if (!this.deframer.midFrame) {
      this.frameEnded(now);
      return;
    }
    this.gapDue = now + this.gapMs;
    // On a slow line the rest of this frame can take longer than the reply timer.
    const header = this.deframer.pendingHeader;
    if (header?._tag === "DATA" && this.current === "running" && this.inSync)
      this.run.sender.handleResp(header.resp, now);
  }

  /** No more of the current frame will come: its datagram or connection has ended. */
  endOfInput(now: number): void {
    this.inputPaused(now);
    this.deframer.end();
  }

  /** The line's hardware lost a frame (N9, N16). */
  lineFault(fault: "overrun" | "too-long"): void {
    if (this.current !== "running") return;
    if (fault === "too-long") this.run.refuseTooLong();
    else this.run.receiver.oweNak(NakReason.overrun);
  }

  /** The line is back after a break: repeat at once what the peer may have missed, and ask until it is heard. */
  lineRestored(): void {
    if (this.current === "running") this.run.lineRestored();
    else if (this.startUpDue !== undefined) this.stepStartUp("timeout");
  }

  /** `room` has grown: tell a peer that was turned away to try again. */
  roomFreed(): void {
    if (this.room > 0) this.run.receiver.invite();
  }

  /** Sends an ACK though none is due, if running. On a shared line that is how to say nothing. */
  acknowledge(): void {
    if (this.current === "running" && !this.run.receiver.owesReply) this.run.receiver.oweAck();
  }

  /** Call when `deadline` has come. A call at any other time is harmless. */
  handleTimeout(now: number): void {
    if (now >= (this.gapDue ?? Infinity)) this.inputPaused(now);
    if (now >= (this.startUpDue ?? Infinity)) {
      this.leftovers.drained();
      this.stepStartUp("timeout");
    }
    this.run.handleTimeout(now, this.deframer.midFrame, this.room > 0);
  }

  /**
   * Builds what to send now: one frame, and more while they total less than `budget` bytes. Call `transmitted` when
   * they have left, and not this again before then. They are built in `scratch` if they fit.
   */
  pollTransmit(now: number, budget = 0, scratch?: Uint8Array): Uint8Array | undefined {
    const frames: Frame[] = [];
    let length = 0;
    do {
      const frame = this.takeFrame(now);
      if (frame === undefined) break;
      if (frame._tag !== "STRT") this.leftovers.answering();
      frames.push(frame);
      length += encodedLength(frame);
    } while (length < budget);
    if (length === 0) return undefined;
    let offset = this.run.nudger?.takeFlush(budget) ?? 0;
    length += offset;
    const bytes =
      scratch !== undefined && length <= scratch.length
        ? scratch.subarray(0, length)
        : new Uint8Array(length);
    if (offset > 0) bytes.fill(DEL, 0, offset);
    for (const frame of frames) offset = encodeFrameInto(frame, bytes, offset);
    return bytes;
  }

  /** The bytes of the last `pollTransmit` have left. Timers start here (T4). */
  transmitted(now: number): void {
    if (this.startUpLeaving) this.startUpDue = now + this.settings.replyTimerMs;
    this.startUpLeaving = false;
    this.leftovers.transmitted(now);
    this.run.sender.transmitted(now);
    this.maintenance.transmitted();
  }

  /** The events since the last call, in order. */
  takeEvents(): ReadonlyArray<StationEvent> {
    const { events } = this.journal;
    if (events.length === 0) return NO_EVENTS;
    this.journal.events = [];
    return events;
  }

  private get gapMs(): number {
    return Math.min(MOST_GAP_MS, Math.max(LEAST_GAP_MS, this.settings.replyTimerMs / 2));
  }

  private inputPaused(now: number): void {
    this.gapDue = undefined;
    // The peer's answer may be among the frames that could not be believed.
    if (this.deframer.isInDoubt) this.run.sender.askEarly();
    for (const frame of this.deframer.pause()) this.handleFrame(frame, now);
    this.frameEnded(now);
  }

  /** Also for a frame that was skipped or held back, and so never handled. */
  private frameEnded(now: number): void {
    if (this.run.sender.awaitsFrameEnd) this.run.sender.frameEnded(now + this.gapMs);
  }

  private leaveHalted(state: "istrt" | "maintenance", settings: Partial<StationSettings>): void {
    this.settings = resolveSettings(settings, this.settings);
    this.renewRun();
    this.owedFrame = undefined;
    this.current = state;
  }

  private enterHalted(reason: HaltReason): void {
    const transmitted = this.outstanding;
    this.leftovers.halted(this.current);
    this.journal.events.push({ _tag: "Halted", reason, unconfirmed: this.queue.takeAll(), transmitted });
    this.journal.endErrorRuns();
    this.current = "halted";
    this.pastAcknowledging += this.run.receiver.held;
    this.renewRun();
    this.maintenance.leaving = 0;
    this.endStartUpStep();
  }

  private renewRun(): void {
    this.run = new Running(this.queue, this.settings, this.journal);
  }

  private endStartUpStep(): void {
    this.owedFrame = undefined;
    this.startUpDue = undefined;
    this.startUpLeaving = false;
  }

  private stepStartUp(input: StartUpInput): void {
    if (this.current !== "istrt" && this.current !== "astrt") return;
    const transition = START_UP[this.current][input];
    if (transition === undefined) return;
    this.endStartUpStep();
    this.current = transition.next;
    if (transition.send === "ACK") this.run.receiver.oweAck();
    else if (transition.send !== undefined) this.owedFrame = { _tag: transition.send };
    if (transition.next === "running") this.run.begin();
  }

  private handleFrame(frame: ReceivedFrame | DamagedFrame, now: number): void {
    this.watcher?.received(frame);
    this.inSync = frame._tag !== "DAMAGED" || (this.inSync && frame.header !== undefined);
    if (this.current === "halted") return; // S4
    if (frame._tag === "DAMAGED") this.journal.counters.damaged++;
    if (this.current === "maintenance") this.handleInMaintenance(frame);
    else if (frame._tag === "MAINT")
      this.enterHalted("peer-in-maintenance"); // K2
    else {
      const wasRunning = this.current === "running";
      if (!wasRunning) this.handleInStartUp(frame, now);
      if (wasRunning || (this.current === "running" && (frame._tag === "DATA" || frame._tag === "REP")))
        this.handleInRunning(frame, now);
      if (frame._tag === "DAMAGED") return;
      this.symptoms.frameHeard();
      // A REP does not show that the peer hears us.
      if (frame._tag !== "REP") this.run.keepalive?.heard(now);
    }
  }

  private handleInStartUp(frame: ReceivedFrame | DamagedFrame, now: number): void {
    if (frame._tag === "STRT" || frame._tag === "STACK") {
      if (this.leftovers.admits(frame._tag, now, this.settings.replyTimerMs)) this.stepStartUp(frame._tag);
    } else if (
      frame._tag === "REP" ||
      ((frame._tag === "ACK" || frame._tag === "DATA") && frame.resp === 0)
    ) {
      this.stepStartUp(frame._tag === "REP" ? "REP" : "resp0");
      this.leftovers.peerIsRunning = this.current === "running";
    }
  }

  private handleInRunning(
    frame: Exclude<ReceivedFrame, { _tag: "MAINT" }> | DamagedFrame,
    now: number,
  ): void {
    if (frame._tag !== "DAMAGED" && frame._tag !== "STACK") this.leftovers.peerIsRunning = true;
    this.frameEnded(now);
    if (frame._tag === "STRT")
      this.enterHalted("peer-restarted"); // S14
    else this.run.handle(frame, now, this.inSync, this);
  }

  private handleInMaintenance(frame: ReceivedFrame | DamagedFrame): void {
    if (!this.maintenance.handle(frame, this.room > 0, this.settings.maxMessageSize)) return;
    this.room--;
    if (this.settings.acknowledge === "delivered") this.pastAcknowledging++;
  }

  private takeFrame(now: number): Frame | undefined {
    const owed = this.owedFrame;
    if (owed !== undefined) {
      this.owedFrame = undefined;
      this.startUpLeaving = this.current !== "halted";
      return owed;
    }
    if (this.current === "maintenance") return this.maintenance.takeFrame();
    return this.current === "running" ? this.run.takeFrame(now) : undefined;
  }
}
