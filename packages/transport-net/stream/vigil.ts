import type { Alarm, Timers } from "@ddcmp/link";
import type { Demand } from "./probe.ts";

/** How long a connection has to answer a question before another may take its place. */
export const ANSWER_MS = 5000;
/** How long it has where no question can be put. */
const UNASKED_MS = 15_000;
/** How long data may go unanswered before we ask, in case the link's own reply timer is long. */
const DATA_MS = 4000;
/** How often a new connection is tried while the one in use stays silent. */
const STANDBY_EVERY_MS = 10_000;

/** What a vigil may have done. */
export interface VigilOwner {
  /** Puts a question on the connection in use. False if there is no way to. */
  ask(): boolean;
  /** The connection is silent. Repeated for as long as it is. */
  silent(): void;
}

/**
 * Watches the connection in use for an answer. Silence alone never ends a connection: a peer that is only frozen
 * looks the same, and may restart its link if it finds the connection gone.
 */
export class Vigil {
  /** From when the connection counts as dead, unless it is heard from. Infinity while no answer is due. */
  deadAt = Infinity;
  private awaitsData = false;
  private readonly timers: Timers;
  private readonly owner: VigilOwner;
  private readonly alarm: Alarm;

  constructor(timers: Timers, owner: VigilOwner) {
    this.timers = timers;
    this.owner = owner;
    this.alarm = timers.alarm((now) => this.ring(now));
  }

  /** `leftAt`: when the far end will have had it all. */
  sent(demand: Demand, leftAt: number): void {
    if (this.deadAt < Infinity) return;
    if (demand === "question") this.expect(leftAt + ANSWER_MS);
    else if (!this.awaitsData) {
      this.awaitsData = true;
      this.alarm.set(leftAt + DATA_MS);
    }
  }

  /** Makes an answer due, if none is. */
  doubt(): void {
    if (this.deadAt === Infinity)
      this.expect(this.timers.now() + (this.owner.ask() ? ANSWER_MS : UNASKED_MS));
  }

  /** The connection was heard from, or replaced. */
  reset(): void {
    this.deadAt = Infinity;
    this.awaitsData = false;
    this.alarm.set(Infinity);
  }

  private expect(deadAt: number): void {
    this.deadAt = deadAt;
    this.alarm.set(deadAt);
  }

  private ring(now: number): void {
    if (this.deadAt === Infinity) {
      this.doubt();
      return;
    }
    this.alarm.set(now + STANDBY_EVERY_MS);
    this.owner.silent();
  }
}
