import type { Socket } from "node:net";
import type { Alarm, Timers } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import { Connection, type ConnectionOwner } from "./connection.ts";
import type { MakeDialect } from "./dialect.ts";
import { Probe } from "./probe.ts";
import { ANSWER_MS, Vigil } from "./vigil.ts";

/** How long a second connection has to speak. One that we dialled may have to wait while the far end tests the first. */
const SPEAK_MS = { answered: ANSWER_MS, dialled: ANSWER_MS + 3000 };
/** A peer that was frozen speaks on both connections when it resumes, and the first gets this long to be heard. */
const GRACE_MS = 500;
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
  /** It owes an answer and gives none, so another connection is worth a try. */
  silent(): void;
  turnedAway(caller: Connection): void;
  /** Any connection has ended, unless we ended it. */
  lost(connection: Connection, cause: string): void;
}

/** A connection that came while another carried the line. */
interface Waiting {
  due: number;
  readonly held: Uint8Array[];
  heldBytes: number;
  /** It has spoken DDCMP, and takes over when it is due if the active connection is dead by then. */
  challenges: boolean;
}

/** Chooses the one connection that carries a line. Only its bytes are delivered, so two never mix. */
export class Switchboard implements ConnectionOwner {
  active: Connection | undefined;
  private readonly waiting = new Map<Connection, Waiting>();
  private readonly closing = new Map<Connection, number>();
  private probe = new Probe();
  private readonly vigil: Vigil;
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
    this.vigil = new Vigil(timers, {
      ask: () => this.active !== undefined && this.ask(this.active),
      silent: () => owner.silent(),
    });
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
    const now = this.timers.now();
    const due = now + SPEAK_MS[dialled ? "dialled" : "answered"];
    this.waiting.set(connection, { due, held: [], heldBytes: 0, challenges: false });
    // A peer that has redialled on an idle link says nothing until it is asked.
    if (now >= this.vigil.deadAt) this.ask(connection);
    else if (this.active.proven) this.vigil.doubt();
    if (this.waiting.size > MAX_WAITING) this.turnAway(this.open.find((it) => this.isMute(it)) ?? connection);
    this.setAlarm();
  }

  /** Frames are going out on the active connection. */
  sending(frames: Uint8Array, endsAt: number | undefined): void {
    const demand = this.probe.note(frames);
    if (demand !== undefined) this.vigil.sent(demand, endsAt ?? this.timers.now());
  }

  hangUp(): void {
    for (const connection of this.open) {
      this.closing.set(connection, this.timers.now() + HANG_UP_MS);
      connection.hangUp();
    }
    this.waiting.clear();
    this.probe = new Probe();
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
      this.vigil.reset();
      this.owner.receive(bytes);
      return;
    }
    const waiting = this.waiting.get(connection);
    if (waiting === undefined) return;
    waiting.held.push(bytes);
    waiting.heldBytes += bytes.length;
    if (connection.proven && !waiting.challenges) this.challenge(connection, waiting);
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
    // The doubt outlives this challenger, since an impatient peer hangs up and calls again.
    this.vigil.doubt();
    waiting.challenges = true;
    waiting.due = Math.max(this.vigil.deadAt, this.timers.now() + GRACE_MS);
    this.setAlarm();
  }

  private ask(connection: Connection): boolean {
    const question = this.probe.question(connection === this.active ? "active" : "waiting");
    if (question !== undefined) connection.write(question);
    return question !== undefined;
  }

  private takeOver(connection: Connection): void {
    this.active?.destroy();
    this.activate(connection);
  }

  private activate(connection: Connection | undefined): void {
    const held = (connection && this.waiting.get(connection)?.held) ?? [];
    if (connection !== undefined) this.waiting.delete(connection);
    this.active = connection;
    this.vigil.reset();
    this.owner.changed();
    for (const bytes of held) if (this.active === connection) this.owner.receive(bytes);
  }

  private turnAway(connection: Connection): void {
    connection.destroy();
    if (!connection.dialled) this.owner.turnedAway(connection);
    this.closed(connection, "turned away a second connection");
  }

  private expire(now: number): void {
    for (const [connection, due] of this.closing) {
      if (due > now) continue;
      this.closing.set(connection, Infinity);
      connection.destroy();
    }
    for (const [connection, { due, challenges }] of this.waiting) {
      if (due > now) continue;
      if (challenges && now >= this.vigil.deadAt) this.takeOver(connection);
      else this.turnAway(connection);
    }
    this.setAlarm();
  }

  private setAlarm(): void {
    const dues = [...this.closing.values(), ...[...this.waiting.values()].map(({ due }) => due)];
    this.alarm.set(dues.reduce((first, due) => Math.min(first, due), Infinity));
  }
}
