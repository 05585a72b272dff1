import { NakReason } from "@ddcmp/codec";

/** The same trouble several times over, with no progress between. */
export interface Run {
  count: number;
}

/** REPs that have drawn no answer. */
export interface RepRun extends Run {
  /** Good frames have come all the same. */
  peerIsHeard: boolean;
}

/** NAKs about one message. */
export interface NakRun extends Run {
  reason: number;
  /** The message's length, where it is known. */
  size: number | undefined;
}

/** How many REPs may draw NAK 3 before a peer is no longer taken to be waiting for a buffer. */
const REPS_BETWEEN_REFUSALS = 2;

/** NAK 3 says only that the message is still missing, so an earlier reason stands. */
const extend = (run: NakRun | undefined, reason: number, size: number | undefined): NakRun => {
  const isWaiting = reason === NakReason.noBuffer;
  const wasWaiting = run?.reason === NakReason.noBuffer;
  const staysWaiting = wasWaiting && reason === NakReason.repResponse && run.count <= REPS_BETWEEN_REFUSALS;
  if (run === undefined || (isWaiting !== wasWaiting && !staysWaiting)) return { count: 1, reason, size };
  run.count = isWaiting ? 1 : run.count + 1;
  if (reason !== NakReason.repResponse) run.reason = reason;
  run.size = size ?? run.size;
  return run;
};

/** What is going wrong on a running link just now. A run keeps its identity for as long as it lasts. */
export class Symptoms {
  reps: RepRun | undefined;
  naksReceived: NakRun | undefined;
  naksSent: NakRun | undefined;
  /** The line has come back, but what is now at its far end has yet to send a good frame. */
  isUnheardSinceBreak = false;

  get isClear(): boolean {
    if (this.isUnheardSinceBreak) return false;
    return this.reps === undefined && this.naksReceived === undefined && this.naksSent === undefined;
  }

  repSent(): void {
    this.reps ??= { count: 0, peerIsHeard: false };
    this.reps.count++;
  }

  frameHeard(): void {
    this.isUnheardSinceBreak = false;
    if (this.reps !== undefined) this.reps.peerIsHeard = true;
  }

  answered(): void {
    this.reps = undefined;
  }

  /** Returns how many have come in a row. */
  nakReceived(reason: number, size: number | undefined): number {
    this.naksReceived = extend(this.naksReceived, reason, size);
    return this.naksReceived.count;
  }

  nakRaised(reason: number, size?: number): void {
    this.naksSent = extend(this.naksSent, reason, size);
  }

  sendingProgressed(): void {
    this.reps = undefined;
    this.naksReceived = undefined;
    if (this.mayBeIdleNoise) this.naksSent = undefined;
  }

  receivingProgressed(): void {
    this.naksSent = undefined;
  }

  /** Noise between frames draws these NAKs too, when the peer has no message for us at all. */
  get mayBeIdleNoise(): boolean {
    const reason = this.naksSent?.reason;
    return (
      reason === NakReason.headerCrc || reason === NakReason.headerFormat || reason === NakReason.overrun
    );
  }

  clear(): void {
    this.isUnheardSinceBreak = false;
    this.sendingProgressed();
    this.receivingProgressed();
  }
}
