import type * as Clock from "effect/Clock";
import type { Line, LineStatus } from "../line/line.ts";
import type { HaltReason } from "../station/events.ts";
import type { Station } from "../station/station.ts";
import type { Alarm, Timers } from "../timers.ts";
import { CANNOT_SEND, HALTS, MAINTENANCE, ofLine, RUNNING } from "./findings.ts";
import { type Finding, type LinkHealth, STOPPED, toHealth } from "./health.ts";
import { RunningWatch } from "./running-watch.ts";
import { StartWatch } from "./start-watch.ts";

/** However short the reply timer, a busy machine can be this late. */
const LEAST_PATIENCE_MS = 1000;
/** Assumed of a line whose rate is not known. */
const SLOWEST_RATE = 300;
/** The longest character: a start bit, eight of data, parity and two stop bits. */
const MOST_BITS_PER_BYTE = 12;

const sendingTimeMs = (bytes: number, { rate, rateIsUnknown, clockSource }: LineStatus): number => {
  const isClocked = rateIsUnknown === true || clockSource === "external";
  return (bytes * MOST_BITS_PER_BYTE * 1000) / (isClocked ? SLOWEST_RATE : (rate ?? Infinity));
};

/** The one place where a link's health is worked out. Its driver tells it what happens. */
export class HealthMonitor {
  private health: LinkHealth;
  private finding = STOPPED;
  private halt = STOPPED;
  /** From the start of a link until data has crossed it. */
  private startWatch: StartWatch | undefined;
  private readonly runningWatch = new RunningWatch();
  private leavingSince = Infinity;
  private leavingBytes = 0;
  private lineChanged = false;
  private readonly listeners = new Set<(health: LinkHealth) => void>();
  private readonly untold: LinkHealth[] = [];
  private readonly station: Station;
  private readonly line: Line;
  private readonly timers: Timers;
  private readonly clock: Clock.Clock;
  private readonly judgementDue: Alarm;
  private readonly departureDue: Alarm;

  constructor(station: Station, line: Line, timers: Timers, clock: Clock.Clock) {
    this.station = station;
    this.line = line;
    this.timers = timers;
    this.clock = clock;
    this.health = toHealth(STOPPED, clock.unsafeCurrentTimeMillis());
    this.judgementDue = timers.alarm((now) => this.review(now));
    this.departureDue = timers.alarm((now) => this.review(now));
  }

  listen(listener: (health: LinkHealth) => void): () => void {
    const entry = (health: LinkHealth): void => listener(health);
    this.listeners.add(entry);
    return () => void this.listeners.delete(entry);
  }

  starting(): void {
    this.startWatch ??= new StartWatch();
  }

  /** `explanation` is for a halt that the link's user chose because of a fault. */
  stopping(explanation: string | undefined): void {
    this.startWatch = undefined;
    if (this.station.state === "halted") return;
    this.halt = explanation === undefined ? STOPPED : { cause: "halted", message: explanation };
  }

  halted(reason: HaltReason): void {
    if (reason === "stopped") return;
    this.halt = HALTS[reason];
    this.startWatch = new StartWatch(reason === "peer-in-maintenance" ? "MAINT" : undefined);
    this.review();
  }

  carrierChanged(present: boolean): void {
    this.lineChanged = true;
    if (present && this.startWatch !== undefined) this.startWatch = new StartWatch();
  }

  /** Returns whether these bytes show the line to be looped back. */
  heard(bytes: Uint8Array): boolean {
    const watch = this.startWatch;
    if (watch === undefined) return false;
    watch.heard(bytes, this.station.state === "running");
    if (watch.verdict !== undefined) this.startWatch = undefined;
    return watch.verdict === "looped";
  }

  leaving(bytes: Uint8Array): void {
    const now = this.timers.now();
    this.startWatch?.sent(bytes);
    this.leavingSince = now;
    this.leavingBytes = bytes.length;
    this.departureDue.set(now + this.stallMs);
  }

  left(): void {
    this.leavingSince = Infinity;
    this.departureDue.set(Infinity);
  }

  /** As `review`, after each call to the station. On a link that is well it costs next to nothing. */
  stationChanged(): void {
    const { state, symptoms } = this.station;
    const isWell =
      state === "running" ? this.finding === RUNNING && symptoms.isClear : this.finding.cause === state;
    if (!isWell || this.lineChanged) this.review();
  }

  /** Judges afresh, and tells the listeners of any change. */
  review(now: number = this.timers.now()): LinkHealth {
    const before = this.finding;
    this.lineChanged = false;
    const finding = this.judge(now);
    if (finding.cause === before.cause && finding.message === before.message) return this.health;
    const since = finding.cause === before.cause ? this.health.since : this.clock.unsafeCurrentTimeMillis();
    this.finding = finding;
    this.health = toHealth(finding, since);
    if (finding.gist === undefined || finding.gist !== before.gist) this.tell(this.health);
    return this.health;
  }

  private get patienceMs(): number {
    return Math.max(LEAST_PATIENCE_MS, 2 * this.station.replyTimerMs);
  }

  private get stallMs(): number {
    return 1.5 * this.patienceMs;
  }

  private judge(now: number): Finding {
    const { state, symptoms } = this.station;
    const line = this.line.status();
    if (state === "halted" && !line.isAbsent) return this.halt;
    const fault = ofLine(line) ?? this.judgeDeparture(line, now);
    if (fault !== undefined) return fault;
    if (state === "maintenance") return MAINTENANCE;
    if (state !== "running") return (this.startWatch ?? new StartWatch()).judge(line);
    const finding = this.runningWatch.judge(symptoms, line, this.patienceMs, now);
    this.judgementDue.set(this.runningWatch.deadline);
    return finding;
  }

  /** No timer of the station's runs until a frame has left, so a line that takes no more would go unnoticed. */
  private judgeDeparture(line: LineStatus, now: number): Finding | undefined {
    const due = this.leavingSince + this.stallMs + sendingTimeMs(this.leavingBytes, line);
    if (now >= due) return CANNOT_SEND;
    this.departureDue.set(due);
    return undefined;
  }

  /** A listener may work the link. The change that it causes waits until all have heard of this one. */
  private tell(health: LinkHealth): void {
    if (this.untold.push(health) > 1) return;
    try {
      for (const next of this.untold) for (const listener of [...this.listeners]) listener(next);
    } finally {
      this.untold.length = 0;
    }
  }
}
