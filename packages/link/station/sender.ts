import { type Frame, NakReason } from "@ddcmp/codec";
import { nakCounterName } from "./counters.ts";
import type { Fifo } from "./fifo.ts";
import type { Journal } from "./journal.ts";
import { Pacing } from "./pacing.ts";
import type { Receiver } from "./receiver.ts";
import { RoundTrip } from "./round-trip.ts";
import type { StationSettings } from "./settings.ts";

/** The wait before an early REP while no round trip has been measured. */
const UNMEASURED_PATIENCE_MS = 1000;

/**
 * The sending half of a running station. N, T and X are kept as distances from A (W3), which stays right with 255
 * messages outstanding, where comparing the numbers themselves does not (W2, W4).
 */
export class Sender {
  /** d(N): the messages at the head of the queue that have been sent at least once. */
  outstanding = 0;
  private replyDue: number | undefined;
  /** The reply timer ran out while a frame was arriving. That excuses the peer once. */
  private postponement: "none" | "until-frame-ends" | "spent" = "none";
  /** A: the last message that the peer acknowledged. */
  private acknowledged = 0;
  /** d(T - 1) */
  private cursor = 0;
  /** d(X) */
  private departed = 0;
  /** What the line is sending now: the distance of its last data frame, and whether the timer's REP is in it. */
  private leavingData = 0;
  private leavingRep = false;
  private owedRep: "timer" | "early" | undefined;
  private earlyRepDue: number | undefined;
  private earlyRepBackOff = 1;
  /** A NAK was passed over as a repeat. If that was wrong, an early REP puts it right. */
  private doubtsNak = false;
  /** The only message drew NAK 16 and may be shortened. `asked`: a reply timer has passed since it last left. */
  private tooLong: "no" | "draining" | "asked" = "no";
  private readonly roundTrip = new RoundTrip();
  private readonly pacing: Pacing;
  private readonly queue: Fifo<Uint8Array>;
  private readonly settings: StationSettings;
  private readonly journal: Journal;

  constructor(queue: Fifo<Uint8Array>, settings: StationSettings, journal: Journal) {
    this.queue = queue;
    this.settings = settings;
    this.journal = journal;
    this.pacing = new Pacing(settings);
  }

  get deadline(): number {
    return Math.min(
      this.replyDue ?? Infinity,
      this.earlyRepDue ?? Infinity,
      this.pacing.holdUntil ?? Infinity,
    );
  }

  get wantsToTransmit(): boolean {
    return this.owedRep !== undefined || this.hasData;
  }

  private get hasData(): boolean {
    return (
      this.cursor < Math.min(this.queue.length, this.pacing.limit) && this.pacing.holdUntil === undefined
    );
  }

  /** R6, R7 */
  handleResp(resp: number, now: number): void {
    const count = (resp - this.acknowledged) & 0xff;
    if (this.outstanding === 0) this.journal.symptoms.answered();
    if (count === 0 || count > this.outstanding) return;
    this.complete(count, now);
    this.restartTimers(now); // T3
  }

  handleAck(resp: number, now: number): void {
    this.journal.endErrorRun("reps-sent");
    this.journal.awaitsAnswer = false;
    this.pacing.holdUntil = undefined;
    this.handleResp(resp, now);
  }

  /** R8, R9 */
  handleNak(resp: number, reason: number, now: number, shorten?: () => number | undefined): void {
    this.journal.counters.naksReceived[nakCounterName(reason)]++;
    const count = (resp - this.acknowledged) & 0xff;
    if (count > this.outstanding) return;
    this.journal.endErrorRun("reps-sent");
    this.journal.symptoms.answered();
    if (count > 0) this.complete(count, now);
    if (shorten !== undefined && this.waitsToShorten(reason, shorten)) return;
    if (this.outstanding > 0) {
      this.journal.countNakReceived(reason);
      if (this.pacing.isRepeat(reason, this.roundTrip.quickest, now)) {
        // Whichever copy drew it, NAK 8 says why the peer is not taking the message.
        if (reason === NakReason.noBuffer) this.journal.symptoms.nakReceived(reason, undefined);
        this.doubtsNak = true;
        this.earlyRepDue ??= this.nextEarlyRep(now);
        return;
      }
      this.pacing.wentBack(reason, this.journal.symptoms.nakReceived(reason, this.queue.at(0)?.length), now);
    }
    this.cursor = 0;
    this.departed = 0;
    this.leavingData = 0;
    this.doubtsNak = false;
    // The NAK says all that a REP could ask, and a REP now would draw a second one.
    this.owedRep = undefined;
    this.roundTrip.cancel();
    this.restartTimers(now);
  }

  /** R11 */
  handleTimeout(now: number, frameIsArriving: boolean): void {
    if (now >= (this.pacing.holdUntil ?? Infinity)) this.pacing.holdUntil = undefined;
    if (now >= (this.replyDue ?? Infinity)) {
      this.replyDue = undefined;
      this.earlyRepDue = undefined;
      if (frameIsArriving && this.postponement === "none") this.postponement = "until-frame-ends";
      else this.owedRep = "timer";
    } else if (now >= (this.earlyRepDue ?? Infinity)) {
      this.earlyRepDue = undefined;
      this.askEarly();
    }
  }

  get awaitsFrameEnd(): boolean {
    return this.postponement === "until-frame-ends";
  }

  /** The peer could not answer while it was sending (T4), so it has until `answerDue` to do so now. */
  frameEnded(answerDue: number): void {
    this.postponement = "spent";
    this.replyDue = answerDue;
  }

  /** Asks the peer where it stands, without waiting for the timer. */
  askEarly(): void {
    if (this.departed > 0) this.owedRep ??= "early";
  }

  /** A REP even with nothing outstanding: SIMH resends after a NAK only once it has something else to send. */
  nudge(): void {
    this.owedRep ??= "early";
  }

  /** Asks an idle peer for a sign of life. It counts as the timer's REP, so that silence reaches a threshold. */
  keepAlive(): void {
    if (this.outstanding === 0) this.owedRep = "timer";
  }

  /** P2 */
  takeRep(now: number): Frame | undefined {
    // In the middle of a resend the answer would be NAK 3 even if nothing is lost.
    if (this.owedRep === undefined || (this.owedRep === "early" && this.isResending)) return undefined;
    if (this.owedRep === "timer") {
      this.leavingRep = true;
      if (this.tooLong === "draining") this.tooLong = "asked";
      // A keepalive is no timeout, unless the one before it went unanswered.
      if (this.outstanding > 0 || this.journal.awaitsAnswer) this.journal.counters.replyTimeouts++;
      this.journal.countError("reps-sent");
    } else {
      this.earlyRepBackOff *= 2;
      this.earlyRepDue = this.nextEarlyRep(now);
    }
    this.owedRep = undefined;
    this.journal.counters.repsSent++;
    this.journal.symptoms.repSent();
    this.journal.awaitsAnswer = true;
    return { _tag: "REP", num: (this.acknowledged + this.outstanding) & 0xff };
  }

  /** P3, P4 */
  takeData(receiver: Receiver, now: number): Frame | undefined {
    if (!this.hasData) return undefined;
    const data = this.queue.at(this.cursor++) as Uint8Array;
    const { counters } = this.journal;
    if (this.cursor > this.outstanding) {
      this.outstanding = this.cursor;
      counters.messagesSent++;
      counters.bytesSent += data.length;
    } else {
      counters.retransmissions++;
    }
    this.leavingData = this.cursor;
    this.pacing.dataTaken(now);
    return { _tag: "DATA", resp: receiver.takeResp(), num: (this.acknowledged + this.cursor) & 0xff, data };
  }

  /** R12, R13, T2 */
  transmitted(now: number): void {
    if (this.leavingData > 0) {
      this.departed = this.leavingData;
      this.pacing.dataLeft(this.departed, this.roundTrip.quickest, now);
      this.roundTrip.messageLeft(this.departed, now);
      this.earlyRepDue ??= this.nextEarlyRep(now);
    }
    if (this.leavingData > 0 || this.leavingRep) this.restartReplyTimer(now);
    this.leavingData = 0;
    this.leavingRep = false;
  }

  private get isResending(): boolean {
    return this.cursor < this.outstanding && this.hasData;
  }

  /**
   * A NAK 16 does not say which copy of a message it is about, and a peer's next buffer may be larger. If it took a
   * whole copy, its ACK would pass for the short one's. So nothing is resent until every copy has had time to arrive,
   * and the peer has then answered that it lacks the message.
   */
  private waitsToShorten(reason: number, shorten: () => number | undefined): boolean {
    if (this.outstanding !== 1 || this.queue.length !== 1) return false;
    if (this.tooLong === "no" && reason === NakReason.tooLong) this.tooLong = "draining";
    if (this.tooLong !== "asked" || reason !== NakReason.repResponse) return this.tooLong !== "no";
    this.tooLong = "no";
    const length = shorten();
    if (length === undefined) {
      // The NAK 16 was passed over, and the NAK 3 alone would blame the line.
      this.journal.symptoms.nakReceived(NakReason.tooLong, this.queue.at(0)?.length);
      return false;
    }
    const [message] = this.queue.takeAll() as [Uint8Array];
    this.queue.push(message.subarray(0, length));
    this.journal.counters.bytesSent -= message.length - length;
    return false;
  }

  private complete(count: number, now: number): void {
    this.acknowledged = (this.acknowledged + count) & 0xff;
    this.outstanding -= count;
    this.cursor = Math.max(0, this.cursor - count);
    this.departed = Math.max(0, this.departed - count);
    this.leavingData = Math.max(0, this.leavingData - count);
    this.queue.drop(count);
    this.roundTrip.acknowledged(count, now);
    this.pacing.progressed(count);
    this.journal.symptoms.sendingProgressed();
    this.doubtsNak = false;
    this.tooLong = "no";
    if (this.owedRep === "early" || this.outstanding === 0) this.owedRep = undefined;
    this.journal.endErrorRun("reps-sent");
    this.journal.endErrorRun("naks-received");
    this.journal.events.push({ _tag: "Acknowledged", count });
  }

  private restartTimers(now: number): void {
    this.earlyRepBackOff = 1;
    this.restartReplyTimer(now);
    this.earlyRepDue = this.nextEarlyRep(now);
  }

  private restartReplyTimer(now: number): void {
    this.replyDue = this.departed > 0 ? now + this.settings.replyTimerMs : undefined;
    this.postponement = "none";
  }

  private nextEarlyRep(now: number): number | undefined {
    if (this.departed === 0 || !(this.settings.earlyRep || this.doubtsNak)) return undefined;
    const wait = (this.roundTrip.patience ?? UNMEASURED_PATIENCE_MS) * this.earlyRepBackOff;
    return wait < this.settings.replyTimerMs ? now + wait : undefined;
  }
}
