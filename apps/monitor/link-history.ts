import { type Line, type LinkHealth, type LinkStatus, wrapLine } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import { FrameRecorder } from "./frame-recorder.ts";
import { HealthLog } from "./health-log.ts";
import { errorsOf, LinkTotals } from "./link-totals.ts";
import type { LinkReport, ReportedHealth } from "./status.ts";
import { SPANS, type Span, Traffic, type TrafficReport } from "./traffic.ts";

const FRAMES_BEFORE_A_DROP = 32;

/** What the histories of one server share. */
export interface Surroundings {
  /** Milliseconds since 1970. */
  date(): number;
  /** Milliseconds on a clock that never jumps. */
  now(): number;
  keepsPayloads(): boolean;
  /** A link has come up, or was up and is not. */
  upOrDown(name: string, health: ReportedHealth): void;
}

const isFault = (health: ReportedHealth | undefined): boolean =>
  health !== undefined && !health.up && health.cause !== "stopped";

class Signal {
  on = false;
  changes = 0;

  set(on: boolean): void {
    if (on !== this.on) this.changes++;
    this.on = on;
  }
}

/** All that is remembered of one link's number, through restarts and reloads. */
export class LinkHistory {
  readonly totals = new LinkTotals();
  readonly frames: FrameRecorder;
  readonly log = new HealthLog();
  readonly carrier = new Signal();
  readonly dtr = new Signal();
  /** How often the link was up, and then was down for any cause but being stopped. */
  drops = 0;
  /** When it last came up or ceased to be, in milliseconds since 1970. */
  changedAt: number;
  rates: LinkReport["rates"] = { sent: 0, received: 0 };
  sampledAt: number;
  private health: ReportedHealth | undefined;
  private counted = { sent: 0, received: 0, errors: 0 };
  private downMs = 0;
  private downCountedTo: number;
  private readonly traffic: ReadonlyArray<readonly [Span, Traffic]>;
  private readonly name: string;
  private readonly around: Surroundings;

  constructor(name: string, around: Surroundings) {
    const now = around.now();
    this.name = name;
    this.around = around;
    this.frames = new FrameRecorder(around.date, around.keepsPayloads);
    this.changedAt = around.date();
    this.sampledAt = now;
    this.downCountedTo = now;
    this.traffic = (Object.keys(SPANS) as Span[]).map((span) => [span, new Traffic(span, now)]);
  }

  /** The same line, whose frames, signals and link's health are noted here as they change. */
  watch(line: Line): Line {
    const watched = wrapLine(line, (client) => {
      client.watch?.({
        received: (frame) => this.frames.received(frame),
        healthChanged: (health) => this.judge(health),
      });
      return {
        // Nothing here keeps or changes the bytes, so the line's scratch space can be passed on.
        pull: (budget, scratch) => {
          const bytes = client.pull(budget, scratch);
          if (bytes !== undefined) this.frames.sent(bytes);
          return bytes;
        },
        carrier: (present) => {
          this.carrier.set(present);
          client.carrier(present);
        },
      };
    });
    this.dtr.set(false);
    const setDtr: Line["setDtr"] = (high) =>
      Effect.suspend(() => {
        this.dtr.set(high);
        return line.setDtr(high);
      });
    return { ...watched, setDtr };
  }

  /** Notes a link's own health, and gives the health to show: a link whose relay is not ready carries nothing. */
  judge(own: LinkHealth): ReportedHealth {
    const before = this.health;
    const health = this.withRelay(own);
    if (health.cause === before?.cause) {
      this.health = health.since === before.since ? health : { ...health, since: before.since };
      return this.health;
    }
    this.countDownTime();
    this.health = before?.cause === "no-relay" ? { ...health, since: this.around.date() } : health;
    const wasUp = before?.up ?? false;
    if (wasUp && isFault(health)) this.drops++;
    this.log.add(this.health, wasUp && !health.up ? this.frames.latest(FRAMES_BEFORE_A_DROP) : undefined);
    if (wasUp !== health.up) {
      this.changedAt = this.health.since;
      this.around.upOrDown(this.name, this.health);
    }
    return this.health;
  }

  /** Adds to each span what has happened since the last sample. */
  sample(status: LinkStatus, now: number): void {
    const seconds = (now - this.sampledAt) / 1000;
    if (seconds <= 0) return;
    const before = this.counted;
    this.counted = {
      sent: this.totals.total(status, ({ bytesSent }) => bytesSent),
      received: this.totals.total(status, ({ bytesReceived }) => bytesReceived),
      errors: this.totals.total(status, errorsOf),
    };
    this.countDownTime(now);
    const activity = {
      sent: this.counted.sent - before.sent,
      received: this.counted.received - before.received,
      errors: this.counted.errors - before.errors,
      downMs: this.downMs,
    };
    for (const [, traffic] of this.traffic) traffic.add(now, activity);
    this.rates = {
      sent: Math.round(activity.sent / seconds),
      received: Math.round(activity.received / seconds),
    };
    this.downMs = 0;
    this.sampledAt = now;
  }

  reportTraffic(): Record<Span, TrafficReport> {
    const epoch = this.around.date() - this.around.now();
    const reports = this.traffic.map(([span, traffic]) => [span, traffic.report(epoch)]);
    return Object.fromEntries(reports) as Record<Span, TrafficReport>;
  }

  private withRelay(own: LinkHealth): ReportedHealth {
    const relay = own.up ? this.totals.served?.relay : undefined;
    const farEnd = relay?.farEnd();
    if (relay === undefined || farEnd?.ready) return own;
    const message = `the line is up, but not its relay: ${farEnd?.detail ?? "it has not been opened"}`;
    return { up: false, cause: "no-relay", message, since: this.around.date() };
  }

  private countDownTime(now: number = this.around.now()): void {
    if (isFault(this.health)) this.downMs += now - this.downCountedTo;
    this.downCountedTo = now;
  }
}
