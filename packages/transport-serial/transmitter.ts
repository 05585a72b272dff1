import type { Alarm, ClientSlot, LineClient, Timers } from "@ddcmp/link";
import * as Effect from "effect/Effect";

/** The next frame is pulled this long before the wire would fall idle. It covers a late timer and USB's delay. */
export const LEAD_MS = 20;
/** How often to look at a queue that flow control has stopped. */
const STALLED_POLL_MS = 100;
const LONGEST_DRAIN_MS = 250;

/** Where a `Transmitter` sends. */
export interface Wire {
  /** Whether to begin a frame. Call `wake` when this becomes true. */
  isReady(): boolean;
  /** Returns how many bytes were taken. After fewer than all, call `resume` when there is room, or `abandon`. */
  write(bytes: Uint8Array): number;
  /** How long a write of this many bytes occupies the wire, in milliseconds. */
  duration(bytes: number): number;
  /** How many written bytes the system still holds, if it can say. */
  backlog?(): number;
}

/**
 * Pulls one frame at a time, and reports it sent when it has all but left. That moment is worked out from the rate,
 * since USB adapters hide hundreds of bytes from the system, and is put off while the system says that it holds more.
 */
export class Transmitter {
  private readonly timers: Timers;
  private readonly slot: ClientSlot;
  private readonly wire: Wire;
  private readonly alarm: Alarm;
  private frame: { readonly from: LineClient; unwritten: Uint8Array } | undefined;
  private idleAt = -Infinity;
  private lastBacklog = Infinity;
  private pumping = false;
  private wokenMeanwhile = false;
  /** The system's queue has stopped moving. */
  stalled = false;

  constructor(timers: Timers, slot: ClientSlot, wire: Wire) {
    this.timers = timers;
    this.slot = slot;
    this.wire = wire;
    this.alarm = timers.alarm(() => this.resume());
  }

  wake(): void {
    if (this.frame === undefined) this.resume();
  }

  resume(): void {
    this.wokenMeanwhile = true;
    if (this.pumping) return;
    this.pumping = true;
    while (this.wokenMeanwhile) {
      this.wokenMeanwhile = false;
      while ((this.frame !== undefined || this.pull()) && this.advance()) this.finish();
    }
    this.pumping = false;
  }

  /** What was written has been thrown away, or lost with the device. */
  abandon(): void {
    this.idleAt = -Infinity;
    this.alarm.set(Infinity);
    this.finish();
    this.wake();
  }

  /** Waits for the end of a frame that was reported sent, and a moment more for the peer to take it in. */
  readonly drain: Effect.Effect<void> = Effect.suspend(() => {
    const wait = Math.min(this.idleAt + LEAD_MS - this.timers.now(), LONGEST_DRAIN_MS);
    return wait > 0 ? Effect.sleep(wait) : Effect.void;
  });

  private pull(): boolean {
    const from = this.wire.isReady() ? this.slot.client : undefined;
    const unwritten = from?.pull(0);
    if (from === undefined || unwritten === undefined) return false;
    this.frame = { from, unwritten };
    return true;
  }

  /** Moves the frame on, and says whether it has all but left. */
  private advance(): boolean {
    const { frame, wire } = this;
    if (frame !== undefined && frame.unwritten.length > 0) {
      const taken = wire.write(frame.unwritten);
      if (this.frame !== frame) return false;
      if (taken > 0) this.idleAt = Math.max(this.idleAt, this.timers.now()) + wire.duration(taken);
      frame.unwritten = frame.unwritten.subarray(taken);
      if (frame.unwritten.length > 0) return false;
    }
    const now = this.timers.now();
    const due = this.idleAt - LEAD_MS;
    // A timer cannot usefully wait for less than a millisecond.
    const next = due - now >= 1 ? due : this.nextLookAtBacklog(now);
    if (next !== undefined) this.alarm.set(next);
    return next === undefined;
  }

  private nextLookAtBacklog(now: number): number | undefined {
    const backlog = this.wire.backlog?.() ?? 0;
    // Some drivers count a byte until its last bit has gone.
    const remaining = backlog > 1 ? this.wire.duration(backlog - 1) : 0;
    if (remaining <= LEAD_MS + 1) return undefined;
    this.stalled = backlog >= this.lastBacklog;
    this.lastBacklog = backlog;
    if (this.stalled) return now + STALLED_POLL_MS;
    // A USB driver counts a whole transfer until it ends, so this is a time to look again, and no new estimate.
    return now + Math.min(remaining - LEAD_MS, STALLED_POLL_MS);
  }

  private finish(): void {
    const from = this.frame?.from;
    const wasHeldBack = this.lastBacklog !== Infinity;
    if (wasHeldBack && this.idleAt !== -Infinity) this.idleAt = this.timers.now() + LEAD_MS;
    this.frame = undefined;
    this.lastBacklog = Infinity;
    this.stalled = false;
    if (from === this.slot.client) from?.sent();
  }
}
