import type { Alarm, ClientSlot, LineClient, Timers } from "@ddcmp/link";
import type { Connection } from "./connection.ts";

/** Large enough to make a write's cost small, and small enough that the peer works on one while we build the next. */
const BATCH_BYTES = 64 * 1024;
/** A batch ends with the frame that takes it past its budget. */
const SCRATCH_BYTES = BATCH_BYTES + 17 * 1024;
/** Enough for a line that writes a few frames at a time. Even for those, new memory makes a write slow. */
const SMALL_SCRATCH_BYTES = 4096;
const BITS_PER_BYTE = 10;
/** How much of a late timer is made up for. */
const CATCH_UP_MS = 20;

interface Leaving {
  readonly client: LineClient;
  /** When the far serial port will have sent it, if the line is paced. */
  readonly endsAt: number | undefined;
}

/** Pulls from the client one write at a time. With a rate, it keeps to the pace of the serial port at the far end. */
export class Transmitter {
  rate: number | undefined;
  /** Sees each batch that goes out, with the time by which it will have left. It must copy what it keeps. */
  observe: ((frames: Uint8Array, endsAt: number | undefined) => void) | undefined;
  private readonly slot: ClientSlot;
  private readonly timers: Timers;
  private readonly outlet: () => Connection | undefined;
  private readonly alarm: Alarm;
  private leaving: Leaving | undefined;
  private busy = false;
  private scratch: Uint8Array | undefined;

  constructor(slot: ClientSlot, timers: Timers, outlet: () => Connection | undefined) {
    this.slot = slot;
    this.timers = timers;
    this.outlet = outlet;
    this.alarm = timers.alarm((now) => this.next(Math.max(this.leaving?.endsAt ?? now, now - CATCH_UP_MS)));
  }

  wake(start?: number): void {
    const { client } = this.slot;
    const connection = this.outlet();
    if (this.busy || client === undefined || connection === undefined) return;
    const { rate } = this;
    this.busy = true;
    const bytes = client.pull(rate === undefined ? BATCH_BYTES : 0, this.scratch);
    if (bytes === undefined) {
      this.busy = false;
      return;
    }
    const wanted = bytes.length > SMALL_SCRATCH_BYTES ? SCRATCH_BYTES : SMALL_SCRATCH_BYTES;
    if ((this.scratch?.length ?? 0) < wanted) this.scratch = new Uint8Array(wanted);
    const endsAt = rate && (start ?? this.timers.now()) + (bytes.length * BITS_PER_BYTE * 1000) / rate;
    const leaving = { client, endsAt };
    this.leaving = leaving;
    this.observe?.(bytes, endsAt);
    connection.write(bytes, () => {
      if (this.leaving !== leaving) return;
      if (endsAt === undefined) this.next();
      else this.alarm.set(endsAt);
    });
  }

  /** The connection has gone, and with it anything that was leaving. */
  abandon(): void {
    this.alarm.set(Infinity);
    // The old socket may still be writing from it.
    this.scratch = undefined;
    this.finish();
  }

  private next(start?: number): void {
    this.finish();
    this.wake(start);
  }

  private finish(): void {
    const client = this.leaving?.client;
    this.leaving = undefined;
    if (client === this.slot.client) client?.sent();
    this.busy = false;
  }
}
