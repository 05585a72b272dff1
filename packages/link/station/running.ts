import { type DamagedFrame, type Frame, NakReason, type ReceivedFrame } from "@ddcmp/codec";
import type { Fifo } from "./fifo.ts";
import type { Journal } from "./journal.ts";
import { Keepalive } from "./keepalive.ts";
import { Nudger } from "./nudger.ts";
import { Receiver } from "./receiver.ts";
import { Sender } from "./sender.ts";
import type { StationSettings } from "./settings.ts";

/** No window is larger, and one more would make the numbers ambiguous. */
const MOST_HELD = 255;

/** What a station's user has set, as `Station` describes it. */
export interface User {
  room: number;
  readonly shorten: (() => number | undefined) | undefined;
}

/** One run of a link: it gives each frame to the sender or the receiver, and chooses which of them speaks next. */
export class Running {
  readonly sender: Sender;
  readonly receiver: Receiver;
  /** Only with `nudgeMs` set. */
  nudger: Nudger | undefined;
  /** Only with `keepaliveMs` set, or after a break in the line. */
  keepalive: Keepalive | undefined;
  private readonly settings: StationSettings;
  private readonly journal: Journal;

  constructor(queue: Fifo<Uint8Array>, settings: StationSettings, journal: Journal) {
    this.sender = new Sender(queue, settings, journal);
    this.receiver = new Receiver(journal);
    this.settings = settings;
    this.journal = journal;
  }

  get deadline(): number {
    return Math.min(
      this.nudger?.deadline ?? Infinity,
      this.keepalive?.deadline ?? Infinity,
      this.sender.deadline,
    );
  }

  get wantsToTransmit(): boolean {
    return this.receiver.owesReply || this.sender.wantsToTransmit;
  }

  /** Start-up has finished. No timer runs before this. */
  begin(): void {
    const { nudgeMs, keepaliveMs = Infinity, replyTimerMs } = this.settings;
    if (nudgeMs < Infinity) this.nudger = new Nudger(nudgeMs);
    if (keepaliveMs < Infinity) this.keepalive = new Keepalive(keepaliveMs, replyTimerMs);
    this.journal.events.push({ _tag: "Started", state: "running" });
  }

  /** `inSync` says whether a damaged frame's header can be believed. */
  handle(
    frame: Exclude<ReceivedFrame, { _tag: "MAINT" }> | DamagedFrame,
    now: number,
    inSync: boolean,
    user: User,
  ): void {
    switch (frame._tag) {
      case "DATA":
        this.sender.handleResp(frame.resp, now);
        this.handleData(frame.num, frame.data, user);
        break;
      case "ACK":
        this.sender.handleAck(frame.resp, now);
        break;
      case "NAK":
        this.sender.handleNak(frame.resp, frame.reason, now, user.shorten);
        break;
      case "REP":
        this.journal.counters.repsReceived++;
        this.receiver.answerRep(frame.num);
        break;
      case "STACK":
        this.receiver.oweAck(); // S15
        break;
      case "DAMAGED":
        this.handleDamage(frame, now, inSync);
    }
  }

  handleTimeout(now: number, frameIsArriving: boolean, hasRoom: boolean): void {
    this.sender.handleTimeout(now, frameIsArriving);
    if (this.keepalive?.handleTimeout(now) && !frameIsArriving) this.sender.keepAlive();
    if (this.nudger?.handleTimeout(now) && !frameIsArriving && hasRoom) {
      if (this.nudger.includesNak && this.receiver.held === 0) this.receiver.nudge();
      this.sender.nudge();
    }
  }

  lineRestored(): void {
    this.sender.askEarly();
    this.journal.symptoms.isUnheardSinceBreak = true;
    this.keepalive ??= new Keepalive(Infinity, this.settings.replyTimerMs);
    this.keepalive.askNow();
  }

  refuseTooLong(size?: number): void {
    this.receiver.oweNak(NakReason.tooLong, size);
    this.journal.events.push({ _tag: "Refused", reason: "too-long", size });
  }

  takeFrame(now: number): Frame | undefined {
    const { receiver, sender } = this;
    return receiver.takeNak() ?? sender.takeRep(now) ?? sender.takeData(receiver, now) ?? receiver.takeAck();
  }

  private handleData(num: number, data: Uint8Array, user: User): void {
    if (!this.receiver.expects(num))
      this.journal.counters.discarded++; // R2
    else if (data.length > this.settings.maxMessageSize) this.refuseTooLong(data.length);
    else if (user.room <= 0 || this.receiver.held === MOST_HELD) this.receiver.refuse();
    else {
      this.receiver.accept(this.settings.acknowledge === "delivered");
      user.room--;
      this.journal.deliver(data);
    }
  }

  private handleDamage({ fault, header }: DamagedFrame, now: number, inSync: boolean): void {
    if (header?._tag === "DATA") {
      if (inSync) this.sender.handleResp(header.resp, now); // R10
      this.receiver.dataDamaged(header.num);
    } else if (header !== undefined) this.receiver.oweNak(NakReason.dataCrc);
    else this.receiver.oweNak(fault === "header-format" ? NakReason.headerFormat : NakReason.headerCrc);
  }
}
