import { describeFrame, type Frame, NakReason, type ReceivedFrame } from "@ddcmp/codec";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import { HeaderSurvey } from "./header-survey.ts";
import type { Heard, Probe, ProbeUser } from "./probe.ts";

const MOST_HEARD = 256;
const FRAMES_QUOTED = 4;

export type DataFrame = Extract<ReceivedFrame, { _tag: "DATA" }>;

export interface Patience {
  /** For an answer that is due at once. */
  readonly answer: Duration.Duration;
  /** For an answer that is due when the station's timer runs out. */
  readonly timer: Duration.Duration;
}

export const plus = (number: number, step: number): number => (number + step) & 0xff;

export const isA =
  (name: Heard["_tag"]) =>
  (frame: Heard): boolean =>
    frame._tag === name;

/** An acknowledgement may ride on a data message. */
export const acknowledges =
  (num: number) =>
  (frame: Heard): boolean =>
    (frame._tag === "ACK" || frame._tag === "DATA") && frame.resp === num;

/** The station under test: what we know of it, and the least of a station that keeps it running between tests. */
export class Remote implements ProbeUser {
  state: "unknown" | "istrt" | "astrt" | "running" = "unknown";
  /** The last of our messages that it should have accepted. */
  sent = 0;
  /** The last of its messages that came in order. */
  received = 0;
  /** While set, we acknowledge nothing beyond this and answer no REP. */
  heldAt: number | undefined;
  /** The frames since the last `ask`. */
  heard: Heard[] = [];
  lastData: DataFrame | undefined;
  carrierLosses = 0;
  /** What has been found out, so that later tests need not wait to learn it again. */
  readonly known: { answers?: false; sends?: false; resends?: boolean; polls?: boolean } = {};
  readonly survey = new HeaderSurvey();
  readonly probe: Probe;
  readonly patience: Patience;
  private serial = 0;

  constructor(probe: Probe, patience: Patience) {
    this.probe = probe;
    this.patience = patience;
  }

  frame(frame: Heard): void {
    this.survey.add(frame);
    if (this.heard.push(frame) > MOST_HEARD) this.heard.shift();
    if (frame._tag === "STRT") this.state = "istrt";
    else if (frame._tag === "STACK" && this.state !== "running") this.state = "astrt";
    else if (frame._tag === "DATA") {
      this.lastData = frame;
      if (frame.num === plus(this.received, 1)) this.received = frame.num;
    }
    if (this.state !== "running" || this.heldAt !== undefined) return;
    const resp = this.received;
    if (frame._tag === "REP" && frame.num !== resp) {
      this.probe.send({ _tag: "NAK", resp, reason: NakReason.repResponse });
    } else if (frame._tag === "DATA" || frame._tag === "REP") this.probe.send({ _tag: "ACK", resp });
  }

  carrier(present: boolean): void {
    if (present) return;
    this.carrierLosses++;
    this.state = "unknown";
  }

  /** We are about to end start-up. */
  resetNumbers(): void {
    this.state = "running";
    this.sent = 0;
    this.received = 0;
    this.heldAt = undefined;
    this.lastData = undefined;
  }

  /** A data frame whose content is unlike any other's, and holds no byte that could start a frame. */
  data(num: number): Extract<Frame, { _tag: "DATA" }> {
    const data = new TextEncoder().encode(`check ${++this.serial}`);
    return { _tag: "DATA", resp: this.heldAt ?? this.received, num: num & 0xff, data };
  }

  /** The next data frame in sequence, which the station should accept. */
  nextData(): Extract<Frame, { _tag: "DATA" }> {
    this.sent = plus(this.sent, 1);
    return this.data(this.sent);
  }

  /** A REP that the station should answer with ACK. */
  get rep(): Frame {
    return { _tag: "REP", num: this.sent };
  }

  /** The time that a prompt station needs. */
  get pause(): Duration.Duration {
    return Duration.unsafeDivide(this.patience.answer, 4);
  }

  /** Sends frames, and gives the first frame after them that is `wanted`. The time runs from when they have left. */
  ask(
    frames: ReadonlyArray<Frame | Uint8Array>,
    wanted: (frame: Heard) => boolean,
    time: Duration.Duration = this.patience.answer,
  ): Effect.Effect<Heard | undefined> {
    const { probe } = this;
    return Effect.gen(this, function* () {
      this.heard = [];
      probe.send(...frames);
      yield* probe.watchers.within(this.patience.timer, () => probe.isIdle);
      return yield* probe.watchers.within(time, () => this.heard.find(wanted));
    });
  }

  /** Sends frames, and gives whatever comes within the `pause`. */
  tell(...frames: ReadonlyArray<Frame | Uint8Array>): Effect.Effect<ReadonlyArray<Heard>> {
    return Effect.map(
      this.ask(frames, () => false, this.pause),
      () => this.heard,
    );
  }

  /** What has come since the last `ask`, in words. */
  get seen(): string {
    if (this.heard.length === 0) return "no answer";
    const more = this.heard.length - FRAMES_QUOTED;
    const quoted = this.heard.slice(0, FRAMES_QUOTED).map(describeFrame).join(", ");
    return more > 0 ? `${quoted} and ${more} more` : quoted;
  }
}
