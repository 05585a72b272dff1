import {
  type CircuitException,
  type Codes,
  IcpModifier,
  type IcpPacket,
  isCircuitException,
  SPARE_BYTES,
} from "@ddcmp/codec";
import type { BoardError, ChannelClient } from "@ddcmp/icp";
import { Fifo, type LinkHealth, Signal } from "@ddcmp/link";
import { Circuit } from "./circuit.ts";
import type { Halt } from "./errors.ts";
import { Requests } from "./requests.ts";
import { SessionHealth } from "./session-health.ts";
import { Writes } from "./writes.ts";

const EXCEPTIONS_KEPT = 256;
/** How much may wait unread, past `maxUnread`, to reach an answer that is queued behind it. */
const RESERVE_BYTES = 32 * 1024 * 1024;
/** What holding a message costs, apart from its bytes. */
const MESSAGE_COST = 128;

export interface EngineSettings {
  readonly link: number;
  readonly autoRestart: boolean;
  readonly maxUnread: number;
  /** Milliseconds since 1970. */
  readonly now: () => number;
}

/** A session's state, moved by plain calls. Both the Effect and the Promise form wait on `changes`. */
export class Engine implements ChannelClient {
  readonly changes = new Signal();
  readonly outbox = new Writes();
  readonly exceptions = new Fifo<CircuitException>();
  readonly requests: Requests;
  readonly circuit: Circuit;
  readonly condition: SessionHealth;
  /** The session outlives its channel. */
  reconnects = false;
  /** The last Configure Link that the board took, for a board that has restarted. */
  configuration: Uint8Array | undefined;
  /** Set while the session has no board, as its channel has ended by itself. */
  lost: BoardError | undefined;
  /** The user has closed the session, which may still be stopping its link. */
  closing = false;
  /** The session is over, for either reason. */
  ended = false;
  /** The channel holds answers back along with messages, as a socket does. */
  holdsAnswers = false;
  paused = false;
  pauses = 0;
  private readonly unread = new Fifo<Uint8Array<ArrayBuffer>>();
  private unreadBytes = 0;
  /** Messages received and not confirmed, and those of them that came by a channel that has ended. */
  private unconfirmed = 0;
  private stale = 0;
  private readonly maxUnread: number;

  constructor(codes: Codes, { link, autoRestart, maxUnread, now }: EngineSettings) {
    this.maxUnread = maxUnread;
    this.condition = new SessionHealth(now);
    this.requests = new Requests(codes, link);
    this.circuit = new Circuit(this.requests, this.outbox, autoRestart, (exception) => {
      if (this.exceptions.length === EXCEPTIONS_KEPT) this.exceptions.shift();
      this.exceptions.push(exception);
      this.condition.exception(exception);
    });
  }

  get awaitsBoard(): boolean {
    return this.requests.awaitsAnswer || this.outbox.awaitsOutcome || this.circuit.state === "starting";
  }

  get hasUnread(): boolean {
    return this.unread.length > 0;
  }

  /** Why no more messages will come, if none will. */
  get halt(): Halt | undefined {
    return this.circuit.state === "halted" ? this.circuit.halt : undefined;
  }

  receive(packets: ReadonlyArray<IcpPacket>): void {
    const { DLI_PROT_RECV_DATA } = this.requests.codes;
    for (const packet of packets) {
      const isReceived = packet.usProtCommand === DLI_PROT_RECV_DATA;
      if (isReceived && !isCircuitException(packet.iProtModifier)) this.condition.trafficSeen();
      const isData = isReceived && packet.iProtModifier === IcpModifier.data;
      if (isData && packet.iICPStatus >= 0) {
        this.unconfirmed++;
        this.unread.push(packet.data.subarray(SPARE_BYTES) as Uint8Array<ArrayBuffer>);
        this.unreadBytes += packet.data.length - SPARE_BYTES + MESSAGE_COST;
      } else {
        this.circuit.handle(packet);
      }
    }
    this.advance();
  }

  health(_link: number, health: LinkHealth): void {
    this.condition.reported = health;
    this.advance();
  }

  drain(): void {
    this.requests.writable = true;
    this.advance();
  }

  closed(error: BoardError): void {
    const halt: Halt = { reason: "lost", detail: `the session has ended (${error.message})` };
    const isNews = this.lost === undefined;
    this.lost = error;
    this.requests.connect(undefined);
    this.paused = false;
    this.stale = this.unconfirmed;
    this.condition.reported = undefined;
    if (!this.reconnects || this.closing) this.end(halt);
    else if (isNews) this.circuit.interrupt(halt);
    this.advance();
  }

  /** The session has its link again, unless the new channel has ended already. */
  regained(): void {
    if (this.requests.channel !== undefined) this.lost = undefined;
    this.advance();
  }

  /** How many messages have been taken and not confirmed. */
  get confirmable(): number {
    return this.unconfirmed - this.unread.length;
  }

  confirm(count: number): void {
    const stale = Math.min(count, this.stale);
    this.unconfirmed -= count;
    this.stale -= stale;
    if (count > stale) this.requests.channel?.confirm?.(this.requests.link, count - stale);
  }

  end(halt: Halt): void {
    if (this.ended) return;
    this.ended = true;
    this.circuit.end(halt);
    this.condition.reported = undefined;
    this.advance();
    this.condition.feed.close();
  }

  takeOne(): Uint8Array<ArrayBuffer> {
    const message = this.unread.shift() as Uint8Array<ArrayBuffer>;
    this.unreadBytes -= message.length + MESSAGE_COST;
    if (this.paused || this.circuit.state === "due") this.advance();
    return message;
  }

  takeAll(): Uint8Array<ArrayBuffer>[] {
    const messages = this.unread.takeAll();
    this.unreadBytes = 0;
    this.advance();
    return messages;
  }

  /** Does whatever the state now allows, and tells the waiters. Every change ends with it. */
  advance(): void {
    const { circuit } = this;
    if (!this.ended && this.lost === undefined) {
      // Each halt hands over all that the board holds, so restarts must not go on while nobody reads.
      if (circuit.state === "due" && !this.isReserveFull) circuit.sendStart();
      if (circuit.state === "running") this.outbox.flush(this.requests);
      this.setPaused(this.shouldPause());
    }
    this.condition.review(circuit, this.lost?.message);
    this.changes.notify();
  }

  private get isReserveFull(): boolean {
    return this.unread.length >= this.maxUnread && this.unreadBytes >= RESERVE_BYTES;
  }

  private shouldPause(): boolean {
    // A link that is halting adds no more, so whatever lies ahead of the end of the halt is taken.
    if (this.circuit.state === "halting" || this.closing) return false;
    if (this.holdsAnswers && this.awaitsBoard) return this.isReserveFull;
    return this.paused ? this.unread.length > this.maxUnread / 2 : this.unread.length >= this.maxUnread;
  }

  private setPaused(paused: boolean): void {
    if (paused === this.paused) return;
    this.paused = paused;
    if (paused) {
      this.pauses++;
      this.requests.channel?.pause("data");
    } else {
      this.requests.channel?.resume();
    }
  }
}
