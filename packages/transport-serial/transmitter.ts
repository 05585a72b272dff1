import type { Alarm, ClientSlot, LineClient, Timers } from "@ddcmp/link";
import * as Effect from "effect/Effect";

/** The next frame is pulled this long before the wire would fall idle. It covers a late timer and USB's delay. */
export const LEAD_MS = 20;
/**
 * USB drivers cannot take back what they have been given. So a long frame is written only this far ahead of the wire,
 * which is also the longest wait for quiet. It is half used before more is written.
 */
const AHEAD = { ms: 250, leastBytes: 16 };
/** How often to look at a queue that has stopped. */
const STALLED_POLL_MS = 100;
const LONGEST_DRAIN_MS = 250;
/** A packet may reach its device one USB frame later than the next one does. */
const USB_JITTER_MS = 1;

/** Where a `Transmitter` sends. */
export interface Wire {
  /** Whether to begin a frame. Call `wake` when this becomes true. */
  isReady(): boolean;
  /** Returns how many bytes were taken. After fewer than all, call `resume` when there is room, or `abandon`. */
  write(bytes: Uint8Array): number;
  /** How long a write of this many bytes occupies the wire, in milliseconds. */
  duration(bytes: number): number;
  /** The system still holds at least this many written bytes. */
  backlog?(): number;
  /** For a device that takes a whole frame in each write: how many it can hold. */
  readonly frameBuffers?: number;
  /** These frames are next. */
  sending?(frames: Uint8Array): void;
  /** There is nothing more to write. */
  idle?(): void;
  /** `isStalled` has changed. */
  stallChanged?(): void;
}

/**
 * Pulls frames as the wire needs them, and reports them sent when they have all but left. That moment is worked out
 * from the rate, since USB adapters hide hundreds of bytes from the system, and is put off while the system says that
 * it holds more.
 */
export class Transmitter {
  private readonly timers: Timers;
  private readonly slot: ClientSlot;
  private readonly wire: Wire;
  private readonly alarm: Alarm;
  private pulled: { readonly from: LineClient; unwritten: Uint8Array } | undefined;
  /** When each of the latest writes will have left, for a device with `frameBuffers`. */
  private departures: number[] = [];
  /** The system's queue, while it is longer than the rate can explain. */
  private lag: { readonly backlog: number; readonly movesBy: number } | undefined;
  private heldSince: number | undefined;
  private pumping = false;
  private wokenMeanwhile = false;
  /** When the last byte written should have left. */
  idleAt = -Infinity;
  /** The system's queue has stopped moving. */
  isStalled = false;

  constructor(timers: Timers, slot: ClientSlot, wire: Wire) {
    this.timers = timers;
    this.slot = slot;
    this.wire = wire;
    this.alarm = timers.alarm(() => this.resume());
  }

  get isBusy(): boolean {
    return this.pulled !== undefined;
  }

  get isHeld(): boolean {
    return this.heldSince !== undefined;
  }

  wake(): void {
    if (this.pulled === undefined) this.resume();
  }

  resume(): void {
    this.wokenMeanwhile = true;
    if (this.pumping) return;
    this.pumping = true;
    while (this.wokenMeanwhile) {
      this.wokenMeanwhile = false;
      while ((this.pulled !== undefined || this.pull()) && this.advance()) this.finish();
    }
    this.pumping = false;
    if (this.pulled === undefined) this.wire.idle?.();
  }

  /** Flow control has stopped the wire, or has let it go on. */
  hold(isHeld: boolean): void {
    const { heldSince } = this;
    if (isHeld === this.isHeld) return;
    const now = this.timers.now();
    this.heldSince = isHeld ? now : undefined;
    if (heldSince === undefined) return;
    if (this.idleAt > heldSince) this.idleAt += now - heldSince;
    this.resume();
  }

  /** Writes no more of the present frame. */
  cutShort(): void {
    this.alarm.set(Infinity);
    this.finish();
  }

  /** What was written has left, or was lost with the device. */
  abandon(): void {
    this.idleAt = -Infinity;
    this.departures = [];
    this.heldSince = undefined;
    this.cutShort();
    this.wake();
  }

  /** Waits until what has been written should have left. */
  readonly untilIdle: Effect.Effect<void> = Effect.suspend(() => this.sleepUntil(this.idleAt));

  /** Waits for the end of a frame that was reported sent, and a moment more for the peer to take it in. */
  readonly drain: Effect.Effect<void> = Effect.suspend(() =>
    this.sleepUntil(Math.min(this.idleAt + LEAD_MS, this.timers.now() + LONGEST_DRAIN_MS)),
  );

  private sleepUntil(time: number): Effect.Effect<void> {
    const wait = time - this.timers.now();
    return wait > 0 ? Effect.sleep(wait) : Effect.void;
  }

  private get queuedMs(): number {
    return Math.max(0, this.idleAt - this.timers.now());
  }

  private pull(): boolean {
    const { wire } = this;
    const from = wire.isReady() ? this.slot.client : undefined;
    // Short frames go together in one write, since a driver may have only a few writes in flight.
    const budget = wire.frameBuffers
      ? 0
      : Math.max(0, Math.floor((LEAD_MS - this.queuedMs) / wire.duration(1)));
    const unwritten = from?.pull(budget);
    if (from === undefined || unwritten === undefined) return false;
    this.pulled = { from, unwritten };
    wire.sending?.(unwritten);
    return true;
  }

  /** Moves the frame on, and says whether it has all but left. */
  private advance(): boolean {
    const { pulled, wire } = this;
    if (pulled === undefined || this.isHeld) return false;
    const aheadMs = Math.max(AHEAD.ms, wire.duration(AHEAD.leastBytes));
    while (pulled.unwritten.length > 0) {
      if (!wire.frameBuffers && this.waitsForQueue(aheadMs / 2, aheadMs)) return false;
      const room = wire.frameBuffers ? Infinity : Math.ceil((aheadMs - this.queuedMs) / wire.duration(1));
      const slice = pulled.unwritten.subarray(0, room);
      const taken = wire.write(slice);
      if (this.pulled !== pulled) return false;
      if (taken > 0) this.wrote(taken);
      pulled.unwritten = pulled.unwritten.subarray(taken);
      if (taken < slice.length) return false;
    }
    return !this.waitsForBuffer() && !this.waitsForQueue(LEAD_MS, LEAD_MS + 1);
  }

  private wrote(count: number): void {
    const { wire } = this;
    this.idleAt = this.timers.now() + this.queuedMs + wire.duration(count);
    if (wire.frameBuffers && this.departures.push(this.idleAt) > wire.frameBuffers) this.departures.shift();
  }

  private waitsForBuffer(): boolean {
    if (this.departures.length !== this.wire.frameBuffers) return false;
    const freeAt = (this.departures[0] as number) + USB_JITTER_MS;
    if (freeAt <= this.timers.now()) return false;
    this.alarm.set(freeAt);
    return true;
  }

  /** Whether more is queued than `byRateMs` by our reckoning, or `bySystemMs` by the system's. It sets the alarm. */
  private waitsForQueue(byRateMs: number, bySystemMs: number): boolean {
    const now = this.timers.now();
    // A timer cannot usefully wait for less than a millisecond.
    if (this.queuedMs - byRateMs >= 1) {
      this.alarm.set(this.idleAt - byRateMs);
      return true;
    }
    const backlog = this.wire.backlog?.() ?? 0;
    // Some drivers count a byte until its last bit has gone.
    const remaining = backlog > 1 ? this.wire.duration(backlog - 1) : 0;
    if (remaining <= bySystemMs) {
      if (this.lag !== undefined) this.idleAt = Math.max(this.idleAt, now + remaining);
      this.endLag();
      return false;
    }
    if (this.lag === undefined || backlog < this.lag.backlog)
      this.lag = { backlog, movesBy: now + remaining + STALLED_POLL_MS };
    this.setStalled(now >= this.lag.movesBy);
    // A USB driver counts a whole transfer until it ends, so this is a time to look again, and no new estimate.
    const look = Math.min(Math.max(1, (remaining - bySystemMs) / 2), STALLED_POLL_MS);
    this.alarm.set(now + (this.isStalled ? STALLED_POLL_MS : look));
    return true;
  }

  private endLag(): void {
    this.lag = undefined;
    this.setStalled(false);
  }

  private setStalled(isStalled: boolean): void {
    if (isStalled === this.isStalled) return;
    this.isStalled = isStalled;
    this.wire.stallChanged?.();
  }

  private finish(): void {
    const from = this.pulled?.from;
    this.pulled = undefined;
    this.endLag();
    if (from === this.slot.client) from?.sent();
  }
}
