import { type DamagedFrame, Deframer, encodeFrame, type Frame, type ReceivedFrame } from "@ddcmp/codec";
import { type Line, type LineError, Timers, withTap } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { FrameLog } from "../frame-log.ts";
import { Watchers } from "../watchers.ts";

/** A station that floods a stuck line with REPs must not make our answers pile up. */
const MOST_WAITING = 64;

export type Heard = ReceivedFrame | DamagedFrame;

export interface ProbeUser {
  frame(frame: Heard): void;
  carrier(present: boolean): void;
}

/** Raw frames on a line, with no protocol. */
export class Probe {
  readonly line: Line;
  readonly log: FrameLog;
  readonly watchers = new Watchers();
  bytesHeard = 0;
  private readonly waiting: Uint8Array[] = [];
  private isSending = false;
  private readonly timers: Timers;

  static readonly make = (line: Line): Effect.Effect<Probe, never, Scope.Scope> =>
    Effect.map(Timers.make, (timers) => new Probe(line, timers));

  private constructor(line: Line, timers: Timers) {
    const outgoing = new Deframer();
    this.timers = timers;
    this.log = new FrameLog(timers.now);
    this.line = withTap(line, (direction, bytes) => {
      if (direction === "sent") for (const frame of outgoing.push(bytes)) this.log.add("sent", frame);
    });
  }

  /** Whether all that was given to `send` has left. */
  get isIdle(): boolean {
    return !this.isSending && this.waiting.length === 0;
  }

  /** Sends each as a write of its own. With no carrier they are lost, so that none turns up on a later connection. */
  send(...frames: ReadonlyArray<Frame | Uint8Array>): void {
    if (!this.line.status().carrier || this.waiting.length >= MOST_WAITING) return;
    this.waiting.push(...frames.map((frame) => (frame instanceof Uint8Array ? frame : encodeFrame(frame))));
    this.timers.defer(() => this.line.wake());
  }

  /** Takes the line and raises DTR, until the scope closes. */
  attach(user: ProbeUser): Effect.Effect<void, LineError, Scope.Scope> {
    const { line, log, watchers } = this;
    const deframer = new Deframer();
    const attached = line.attach({
      receive: (bytes) => {
        this.bytesHeard += bytes.length;
        for (const frame of [...deframer.push(bytes), line.traits.framed ? deframer.end() : undefined]) {
          if (frame === undefined) continue;
          log.add("received", frame);
          user.frame(frame);
        }
        watchers.changed();
      },
      pull: () => {
        this.isSending = this.waiting.length > 0;
        return this.waiting.shift();
      },
      sent: () => {
        this.isSending = false;
        watchers.changed();
      },
      carrier: (present) => {
        deframer.end();
        this.waiting.length = 0;
        user.carrier(present);
        watchers.changed();
      },
      fault: () => {},
    });
    return Effect.zipRight(
      attached,
      Effect.acquireRelease(line.setDtr(true), () => line.setDtr(false)),
    );
  }
}
