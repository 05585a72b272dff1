import { encodeMop, type MopEntry, type MopMessage } from "@ddcmp/codec";
import { readMop } from "@ddcmp/codec/plain";
import * as Either from "effect/Either";
import { MopError } from "../errors.ts";

/** Something that the user should hear, which is no failure. */
export interface MopNotice {
  readonly _tag: "Notice";
  readonly message: string;
}

/** What every machine is told of its link and of its user's patience. */
export interface Limits {
  readonly maxMessageSize: number;
  /** How long one byte takes on the line, or 0 if that is unknown. */
  readonly byteMs: number;
  readonly replyMs: number;
  readonly retries: number;
  /** How long it may go without progress. */
  readonly timeoutMs: number;
}

const FRAMING_BYTES = 10;
const BUFFER_SIZE_ENTRY = 401;

/** The longest message that a target says it has room for. */
export const statedBuffer = (entries: ReadonlyArray<MopEntry> = []): number | undefined => {
  const value = entries.find(({ type }) => type === BUFFER_SIZE_ENTRY)?.value;
  return value?.length === 2 ? (value[0] as number) + 256 * (value[1] as number) : undefined;
};

/** A PDP-11 moves words, so a message that is not the last holds an even number of bytes. */
export const wholeWords = (bytes: number): number => bytes - (bytes % 2);

/**
 * The host's side of a MOP exchange, with no link and no clock: messages and the time go in, and messages, events and
 * a deadline come out. It sends one message and awaits the answer, since targets are half duplex.
 */
export abstract class Machine<Event, Result> {
  /** Set once, when the work is over. */
  outcome: Either.Either<Result, MopError> | undefined;
  protected readonly limits: Limits;
  protected hasCarrier = false;
  protected now = 0;
  private events: (Event | MopNotice)[] = [];
  private outgoing: Uint8Array | undefined;
  private waitMs = Infinity;
  private answerDue = Infinity;
  private progressDue: number;
  private lastNotice: string | undefined;

  constructor(limits: Limits) {
    this.limits = limits;
    this.progressDue = limits.timeoutMs;
  }

  protected abstract heard(message: MopMessage): void;
  /** The wait that `send` or `wait` set has run out. */
  protected abstract waited(): void;
  /** What is awaited, to complete "No progress for 10 s: ...". */
  protected abstract awaited(): string;

  /** When `handleTimeout` is due, in milliseconds since the machine was made. */
  get deadline(): number {
    return Math.min(this.answerDue, this.progressDue);
  }

  /** A message that is not valid counts as lost. */
  receive(bytes: Uint8Array, now: number): void {
    if (this.outcome !== undefined) return;
    this.now = now;
    const message = readMop(bytes);
    if (typeof message === "string") this.notice(`Ignored a message from the target. ${message}`);
    else this.heard(message);
  }

  carrier(present: boolean, now: number): void {
    this.now = now;
    if (present === this.hasCarrier) return;
    this.hasCarrier = present;
    this.carrierChanged();
  }

  handleTimeout(now: number): void {
    this.now = now;
    if (this.outcome === undefined && now >= this.answerDue) {
      this.answerDue = Infinity;
      this.waited();
    }
    if (this.outcome === undefined && now >= this.progressDue) {
      const cause = this.hasCarrier ? this.awaited() : "the line has no carrier";
      this.fail("no-answer", `No progress for ${this.limits.timeoutMs / 1000} s: ${cause}`);
    }
  }

  /** The message to send, if any. Call `sent` before taking another. */
  takeMessage(): Uint8Array | undefined {
    const { outgoing } = this;
    this.outgoing = undefined;
    return outgoing;
  }

  /** The last message has left, or is lost. The wait for its answer begins only now. */
  sent(now: number): void {
    this.now = now;
    if (this.outgoing === undefined && this.answerDue === Infinity) this.wait(this.waitMs);
  }

  takeEvents(): ReadonlyArray<Event | MopNotice> {
    const { events } = this;
    this.events = [];
    return events;
  }

  protected carrierChanged(): void {}

  protected replyTime(answerBytes: number): number {
    return this.limits.replyMs + (answerBytes + FRAMING_BYTES) * this.limits.byteMs;
  }

  /** Takes the place of any message that has not been taken. `waitMs` counts from when it has left. */
  protected send(message: MopMessage, waitMs: number): void {
    this.outgoing = encodeMop(message);
    this.waitMs = waitMs;
    this.answerDue = Infinity;
  }

  protected wait(ms: number): void {
    this.answerDue = this.now + ms;
  }

  /** Sends nothing more, and awaits nothing. */
  protected rest(): void {
    this.outgoing = undefined;
    this.waitMs = Infinity;
    this.answerDue = Infinity;
  }

  protected progressed(timeoutMs: number = this.limits.timeoutMs): void {
    this.progressDue = this.now + timeoutMs;
  }

  protected emit(event: Event): void {
    this.events.push(event);
  }

  /** A target repeats itself for as long as it is ignored, so a notice is not given twice running. */
  protected notice(message: string): void {
    if (message !== this.lastNotice) this.events.push({ _tag: "Notice", message });
    this.lastNotice = message;
  }

  protected finish(result: Result): void {
    this.rest();
    this.outcome = Either.right(result);
  }

  protected fail(reason: MopError["reason"], message: string): void {
    this.rest();
    this.outcome = Either.left(new MopError({ reason, message }));
  }
}
