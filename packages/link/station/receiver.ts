import { type Frame, NakReason } from "@ddcmp/codec";
import { nakCounterName } from "./counters.ts";
import type { Journal } from "./journal.ts";

/** The receiving half of a running station: R, SACK and SNAK. */
export class Receiver {
  /** The last message received in order. */
  last = 0;
  /** How many of the latest messages the user has yet to confirm. The peer is told nothing of them. */
  held = 0;
  /** The NUM of a REP that asked about held messages, until it is answered. */
  private heldRep: number | undefined;
  private owesAck = false;
  private owedNak: NakReason | undefined;
  /** A NAK with this R has been raised, so the peer is already going back. */
  private lossReported = false;
  /** `told`: NAK 8 was raised. `withheld`: the message came again, and its NAK waits for a buffer. */
  private refusal: "none" | "told" | "withheld" = "none";
  private readonly journal: Journal;

  constructor(journal: Journal) {
    this.journal = journal;
  }

  get owesReply(): boolean {
    return this.owesAck || this.owedNak !== undefined || this.heldRep !== undefined;
  }

  /** R: the last message that may be acknowledged. */
  private get resp(): number {
    return (this.last - this.held) & 0xff;
  }

  expects(num: number): boolean {
    return num === ((this.last + 1) & 0xff);
  }

  /** R1. With `hold`, R stays where it is until `confirm`. */
  accept(hold: boolean): void {
    this.last = (this.last + 1) & 0xff;
    this.lossReported = false;
    this.refusal = "none";
    this.journal.endErrorRun("naks-sent");
    this.journal.symptoms.receivingProgressed();
    this.owedNak = undefined;
    this.heldRep = undefined;
    if (hold) this.held++;
    else this.owesAck = true;
  }

  /** Moves R. A NAK that is owed stays owed, since it is about a later message. */
  confirm(count: number): void {
    this.held -= count;
    this.journal.symptoms.receivingProgressed();
    this.owesAck = true;
    if (this.held === 0 && this.heldRep !== undefined) this.answerRep(this.heldRep);
  }

  /** G1 */
  oweAck(): void {
    this.owesAck = true;
    this.owedNak = undefined;
  }

  /** G1, R3 */
  oweNak(reason: NakReason, size?: number): void {
    this.journal.symptoms.nakRaised(reason, size);
    this.owesAck = false;
    this.owedNak = reason;
    this.lossReported = true;
  }

  /** R3. Damage to a frame that R2 would discard anyway draws no second NAK, which would only double the resends. */
  dataDamaged(num: number): void {
    if (this.expects(num) || !this.lossReported) this.oweNak(NakReason.dataCrc);
  }

  /** N8. Peers resend at once on a NAK, so answering every repeat would keep both ends spinning. */
  refuse(): void {
    if (this.refusal !== "none") {
      this.refusal = "withheld";
      return;
    }
    this.refusal = "told";
    this.oweNak(NakReason.noBuffer);
    this.journal.events.push({ _tag: "Refused", reason: "no-buffer" });
  }

  /** A buffer is free: send the NAK that was withheld, and an ACK to wake a peer that is holding back. */
  invite(): void {
    if (this.refusal === "none") return;
    this.journal.symptoms.receivingProgressed();
    if (this.refusal === "withheld") this.owedNak = NakReason.noBuffer;
    this.owesAck = true;
    this.refusal = "none";
  }

  /** A NAK that nothing prompted. It states R truly, so the peer resends only what we lack. */
  nudge(): void {
    this.journal.endErrorRun("naks-sent");
    this.owedNak ??= NakReason.repResponse;
  }

  /** R4, R5. While messages are held the peer gets NAK 8, so that it waits, unless it has yet to hear of a loss. */
  answerRep(num: number): void {
    this.refusal = "none";
    this.heldRep = undefined;
    if (this.held > 0) this.journal.symptoms.nakRaised(NakReason.noBuffer);
    else if (num === this.last) this.journal.symptoms.receivingProgressed();
    if (this.held > 0 && (num === this.last || this.lossReported)) this.heldRep = num;
    else if (num !== this.last) this.oweNak(NakReason.repResponse);
    else {
      this.journal.counters.repsAcknowledged++;
      this.oweAck();
    }
  }

  /** P1 */
  takeNak(): Frame | undefined {
    const reason = this.owedNak ?? (this.heldRep === undefined ? undefined : NakReason.noBuffer);
    if (reason === undefined) return undefined;
    // Asking the peer to wait for our user is no error.
    if (this.owedNak !== undefined) this.journal.countError("naks-sent");
    else this.lossReported = true;
    this.owedNak = undefined;
    this.heldRep = undefined;
    this.journal.counters.naksSent[nakCounterName(reason)]++;
    return { _tag: "NAK", resp: this.resp, reason };
  }

  /** P3, P4: the RESP for a data frame, which stands in for an ACK. */
  takeResp(): number {
    this.owesAck = false;
    return this.resp;
  }

  /** P5 */
  takeAck(): Frame | undefined {
    return this.owesAck ? { _tag: "ACK", resp: this.takeResp() } : undefined;
  }
}
