import { SYN } from "@ddcmp/codec";
import type { Alarm, LineClient, Timers } from "@ddcmp/link";
import * as MutableList from "effect/MutableList";
import { type Conditions, PERFECT } from "./conditions.ts";
import type { Noise } from "./noise.ts";

const HEADER_SIZE = 8;
/** A frame up to this long arrives in one piece, unless the line is very slow. */
const SHORT_FRAME = 32;
/** The longest wait between pieces of a frame. A station takes 250 ms of silence for its end. */
const PIECE_MS = 200;
/** How much lateness is made up for. More is a suspended process, and should not be followed by a flood. */
const CATCH_UP_MS = 1000;
const UNPACED_BATCH = 64 * 1024;
/** The sender waits while this much is on the way, or this many pieces. */
const MAX_BYTES_IN_FLIGHT = 16 * 1024 * 1024;
const MAX_PIECES_IN_FLIGHT = 65_536;

/** What a wire joins. */
export interface WireEnds {
  /** The client at the near end. */
  sender(): LineClient | undefined;
  maySend(): boolean;
  /** The near end's transmitter is on between these times. */
  drives?(from: number, to: number): void;
  /** Bytes that left between these times have arrived. */
  receive(bytes: Uint8Array, from: number, to: number): void;
  /** The near end's DTR has reached the far end. */
  dtrArrived(high: boolean): void;
}

interface InFlight {
  readonly arrives: number;
  readonly content: Uint8Array | boolean;
  /** When it began to leave, and had left. */
  readonly from: number;
  readonly to: number;
}

/** One direction of a cable: it pulls from one end, takes its time, and delivers to the other. */
export class Wire {
  conditions: Conditions = PERFECT;
  bitsPerByte = 8;
  noise: Noise;
  private readonly timers: Timers;
  private readonly ends: WireEnds;
  private readonly alarm: Alarm;
  private readonly inFlight = MutableList.empty<InFlight>();
  private bytesInFlight = 0;
  /** The client whose bytes are leaving, until `freeAt`. */
  private leaving: LineClient | undefined;
  private freeAt = Infinity;
  private stepIsDeferred = false;

  constructor(timers: Timers, noise: Noise, ends: WireEnds) {
    this.timers = timers;
    this.noise = noise;
    this.ends = ends;
    this.alarm = timers.alarm((now) => this.step(now));
  }

  wake(): void {
    if (this.leaving !== undefined) return;
    const now = this.timers.now();
    this.transmit(now);
    this.schedule(now);
  }

  /** A change of DTR travels behind the bytes that were sent before it. */
  sendDtr(high: boolean): void {
    const now = this.timers.now();
    MutableList.append(this.inFlight, {
      arrives: now + this.conditions.delayMs,
      content: high,
      from: now,
      to: now,
    });
    this.schedule(now);
  }

  /** Loses the bytes that are on the way. */
  cut(): void {
    const lastDtr = [...this.inFlight].findLast(({ content }) => typeof content === "boolean");
    MutableList.reset(this.inFlight);
    this.bytesInFlight = 0;
    if (lastDtr !== undefined) this.ends.dtrArrived(lastDtr.content === true);
  }

  private get isFull(): boolean {
    return (
      this.bytesInFlight >= MAX_BYTES_IN_FLIGHT || MutableList.length(this.inFlight) >= MAX_PIECES_IN_FLIGHT
    );
  }

  private transmit(readyAt: number, transmitterIsOn = false): void {
    const client = this.ends.sender();
    if (client === undefined || this.leaving !== undefined || this.isFull || !this.ends.maySend()) return;
    const { rate, loss } = this.conditions;
    // Set before the pull, which may call `wake`.
    this.leaving = client;
    const bytes = client.pull(rate === Infinity && loss === 0 ? UNPACED_BATCH : 0);
    if (bytes === undefined) {
      this.leaving = undefined;
      return;
    }
    const byteMs = (1000 * this.bitsPerByte) / rate;
    const start = readyAt + (transmitterIsOn ? 0 : this.conditions.turnaroundMs);
    this.freeAt = start + bytes.length * byteMs;
    this.ends.drives?.(readyAt, this.freeAt);
    if (!this.noise.losesFrame(this.conditions)) this.launch(bytes, start, byteMs);
  }

  private launch(bytes: Uint8Array, start: number, byteMs: number): void {
    const pieceSize = Math.max(1, Math.floor(PIECE_MS / byteMs));
    const headerIsApart = byteMs > 0 && bytes.length > SHORT_FRAME;
    const headerEnd = headerIsApart ? bytes.findIndex((byte) => byte !== SYN) + HEADER_SIZE : 0;
    for (let from = 0; from < bytes.length; ) {
      const to = Math.min(from + pieceSize, from < headerEnd ? headerEnd : Infinity, bytes.length);
      const content = this.noise.apply(bytes.subarray(from, to), this.conditions);
      const left = start + to * byteMs;
      const arrives = left + this.conditions.delayMs;
      MutableList.append(this.inFlight, { arrives, content, from: start + from * byteMs, to: left });
      this.bytesInFlight += content.length;
      from = to;
    }
  }

  private step(now: number): void {
    if (this.freeAt <= now) {
      // The next frame begins when this one ended, not when the timer woke.
      const ended = Math.max(this.freeAt, now - CATCH_UP_MS);
      this.freeAt = Infinity;
      if (this.leaving === this.ends.sender()) this.leaving?.sent();
      this.deliver(now);
      this.leaving = undefined;
      this.transmit(ended, true);
    } else {
      const wasFull = this.isFull;
      this.deliver(now);
      if (wasFull) this.transmit(now);
    }
    this.schedule(now);
  }

  private deliver(now: number): void {
    while (this.nextArrival <= now) {
      const { content, from, to } = MutableList.shift(this.inFlight) as InFlight;
      if (typeof content === "boolean") this.ends.dtrArrived(content);
      else if (content.length > 0) {
        this.bytesInFlight -= content.length;
        this.ends.receive(content, from, to);
      }
    }
  }

  private get nextArrival(): number {
    return MutableList.head(this.inFlight)?.arrives ?? Infinity;
  }

  private schedule(now: number): void {
    const due = Math.min(this.freeAt, this.nextArrival);
    if (due > now) this.alarm.set(due);
    else if (!this.stepIsDeferred) {
      this.stepIsDeferred = true;
      this.timers.defer(() => {
        this.stepIsDeferred = false;
        this.step(Math.max(due, this.timers.now()));
      });
    }
  }
}
