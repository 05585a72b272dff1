import type { Socket } from "node:net";
import type { Alarm, Timers } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import { Connection, type ConnectionOwner } from "./connection.ts";
import type { MakeDialect } from "./dialect.ts";

/** How long a second connection has to speak, and then how long the first has to show that it is alive. */
const CHALLENGE_MS = 5000;
/** How long a peer has to close its side after we hang up. */
const HANG_UP_MS = 2000;
const MAX_WAITING = 8;
const MAX_HELD_BYTES = 256 * 1024;

/** What a switchboard reports, always about the connection that carries the line. */
export interface SwitchboardOwner {
  /** `active` or its signals may have changed. */
  changed(): void;
  receive(bytes: Uint8Array): void;
  overrun(): void;
  /** Asks the peer for a sign of life. False if there is no way to ask. */
  probe(active: Connection): boolean;
  /** Any connection has ended, unless we ended it. */
  lost(connection: Connection, cause: string): void;
}

/** A connection that came while another carried the line. */
interface Waiting {
  due: number;
  readonly held: Uint8Array[];
  heldBytes: number;
  /** Set once it has spoken DDCMP: whether the active connection has been silent ever since. */
  activeIsDead?: () => boolean;
}

/** Chooses the one connection that carries a line. Only its bytes are delivered, so two never mix. */
export class Switchboard implements ConnectionOwner {
  active: Connection | undefined;
  private readonly waiting = new Map<Connection, Waiting>();
  private readonly closing = new Map<Connection, number>();
  private readonly timers: Timers;
  private readonly makeDialect: MakeDialect;
  private readonly owner: SwitchboardOwner;
  private readonly alarm: Alarm;
  private onAllClosed: (() => void) | undefined;

  constructor(timers: Timers, makeDialect: MakeDialect, owner: SwitchboardOwner) {
    this.timers = timers;
    this.makeDialect = makeDialect;
    this.owner = owner;
    this.alarm = timers.alarm((now) => this.expire(now));
  }

  /** Whether dialling could add nothing. A caller that has not spoken may be anybody. */
  get isServed(): boolean {
    return this.active?.proven === true || this.open.some(({ dialled }) => dialled);
  }

  add(socket: Socket, dialled: boolean): void {
    const connection = new Connection(socket, dialled, this.makeDialect, this);
    if (this.active === undefined) {
      this.activate(connection);
      return;
    }
    this.waiting.set(connection, { due: this.timers.now() + CHALLENGE_MS, held: [], heldBytes: 0 });
    if (this.waiting.size > MAX_WAITING) this.turnAway(this.open.find((it) => this.isMute(it)) ?? connection);
    this.setAlarm();
  }

  hangUp(): void {
    for (const connection of this.open) {
      this.closing.set(connection, this.timers.now() + HANG_UP_MS);
      connection.hangUp();
    }
    this.waiting.clear();
    this.activate(undefined);
    this.setAlarm();
  }

  /** Waits until the connections that were hung up have closed. */
  readonly allClosed: Effect.Effect<void> = Effect.async((resume) => {
    this.onAllClosed = () => resume(Effect.void);
    if (this.closing.size === 0) this.onAllClosed();
  });

  received(connection: Connection, bytes: Uint8Array): void {
    if (connection === this.active) {
      this.owner.receive(bytes);
      return;
    }
    const waiting = this.waiting.get(connection);
    if (waiting === undefined) return;
    waiting.held.push(bytes);
    waiting.heldBytes += bytes.length;
    if (connection.proven && waiting.activeIsDead === undefined) this.challenge(connection, waiting);
    if (waiting.heldBytes > MAX_HELD_BYTES && connection !== this.active) this.turnAway(connection);
  }

  changed(connection: Connection): void {
    if (connection === this.active) this.owner.changed();
  }

  overran(connection: Connection): void {
    if (connection === this.active) this.owner.overrun();
  }

  closed(connection: Connection, cause: string): void {
    if (this.closing.delete(connection) && this.closing.size === 0) this.onAllClosed?.();
    const wasActive = connection === this.active;
    if (!wasActive && !this.waiting.delete(connection)) return;
    this.owner.lost(connection, cause);
    if (!wasActive) return;
    const others = [...this.waiting.keys()];
    this.activate(others.findLast(({ proven }) => proven) ?? others.at(-1));
  }

  private get open(): Connection[] {
    return [...(this.active ? [this.active] : []), ...this.waiting.keys()];
  }

  private isMute(connection: Connection): boolean {
    return connection !== this.active && !connection.proven;
  }

  private challenge(challenger: Connection, waiting: Waiting): void {
    const active = this.active as Connection;
    // When both ends dial at once, each hears the other on its second connection. Only one of them may move.
    const activeOutranks = active.dialled !== challenger.dialled && active.rank < challenger.rank;
    if (!active.proven && !activeOutranks) {
      this.takeOver(challenger);
      return;
    }
    const { chunksHeard } = active;
    const answerIsDue = !active.proven || this.owner.probe(active);
    waiting.activeIsDead = () => answerIsDue && active === this.active && active.chunksHeard === chunksHeard;
    waiting.due = this.timers.now() + CHALLENGE_MS;
    this.setAlarm();
  }

  private takeOver(connection: Connection): void {
    this.active?.destroy();
    this.activate(connection);
  }

  private activate(connection: Connection | undefined): void {
    const held = (connection && this.waiting.get(connection)?.held) ?? [];
    if (connection !== undefined) this.waiting.delete(connection);
    this.active = connection;
    this.owner.changed();
    for (const bytes of held) if (this.active === connection) this.owner.receive(bytes);
  }

  private turnAway(connection: Connection): void {
    connection.destroy();
    this.closed(connection, "turned away a second connection");
  }

  private expire(now: number): void {
    for (const [connection, due] of this.closing) {
      if (due > now) continue;
      this.closing.set(connection, Infinity);
      connection.destroy();
    }
    for (const [connection, { due, activeIsDead }] of this.waiting) {
      if (due > now) continue;
      if (activeIsDead?.()) this.takeOver(connection);
      else this.turnAway(connection);
    }
    this.setAlarm();
  }

  private setAlarm(): void {
    const dues = [...this.closing.values(), ...[...this.waiting.values()].map(({ due }) => due)];
    this.alarm.set(dues.reduce((first, due) => Math.min(first, due), Infinity));
  }
}
