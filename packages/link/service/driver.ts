import type * as Clock from "effect/Clock";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type * as Stream from "effect/Stream";
import { type Diagnosis, toDiagnosis } from "../health/diagnosis.ts";
import type { LinkHealth } from "../health/health.ts";
import { HealthFeed } from "../health/health-feed.ts";
import { HealthMonitor } from "../health/health-monitor.ts";
import { Line, type LineClient, type LineError, type LineStatus } from "../line/line.ts";
import { type TurnCounters, turnsSince } from "../line/turn-status.ts";
import { addCounts, type LinkCounters } from "../station/counters.ts";
import type { StationEvent } from "../station/events.ts";
import type { StationSettings } from "../station/settings.ts";
import type { StationState } from "../station/start-up.ts";
import { Station } from "../station/station.ts";
import { type Alarm, Timers } from "../timers.ts";
import { BY_TURNS, giveTurn, stopped } from "../turns/link-turn.ts";
import { Signal } from "./signal.ts";

/** How long a halted link's last frame may take to leave before the line is given up. */
const FLUSH_LIMIT = "2 seconds";
/** On a shared line it must wait for a turn, perhaps behind a poll that times out. */
const FLUSH_LIMIT_BY_TURNS = "10 seconds";

/** A station's events, and those of its line. @internal */
export type DriverEvent =
  | StationEvent
  | { readonly _tag: "Carrier"; readonly present: boolean }
  /** The first message heard was our own: the line is looped back, unless the peer sent the same at the same time. */
  | { readonly _tag: "LoopSuspected" };

/** What a `LinkDriver` calls. Neither may throw. @internal */
export interface DriverUser {
  /** Takes events in order. It may call the driver; what that causes comes in a later call, never a nested one. */
  handle(events: ReadonlyArray<DriverEvent>): void;
  /** How many more messages the user can take. It must then take that many. */
  room(): number;
}

/** A link's present condition. */
export interface LinkStatus {
  readonly state: StationState;
  readonly line: LineStatus;
  /** Messages accepted that have no outcome yet. */
  readonly queued: number;
  /** Those of them that have gone to the line. */
  readonly outstanding: number;
  readonly counters: LinkCounters;
  /** All that has been cleared from `counters`, once they have been. The two together never fall. */
  readonly cleared?: LinkCounters;
  readonly health: LinkHealth;
  /** Why the link is not up, while it is starting. `health` says the same, and at every stage. */
  readonly diagnosis: Diagnosis | undefined;
}

/**
 * A `Station` joined to a `Line` and the `Clock`, worked by plain calls. `Link` and the board are both built on it.
 * It has no policy and bounds no queue, and it leaves DTR to its user.
 */
export class LinkDriver {
  readonly line: Line;
  /** The present health, then each change, for any number of readers. It ends when the scope closes. */
  readonly healthChanges: Stream.Stream<LinkHealth>;
  private readonly station = new Station();
  private readonly user: DriverUser;
  private readonly timers: Timers;
  private readonly alarm: Alarm;
  private readonly monitor: HealthMonitor;
  private readonly feed: HealthFeed;
  private backlog: DriverEvent[] = [];
  private cleared: LinkCounters | undefined;
  private clearedTurns: TurnCounters | undefined;
  private dispatching = false;
  private wakeIsScheduled = false;
  private transmitting = false;
  private readonly settled = new Signal();

  /** Attaches a halted station to the `Line`. When the scope closes it halts, and its last answer is sent. */
  static make(user: DriverUser): Effect.Effect<LinkDriver, LineError, Line | Scope.Scope> {
    return Effect.gen(function* () {
      const driver = new LinkDriver(yield* Line, yield* Timers.make, yield* Effect.clock, user);
      yield* driver.line.attach(driver.client());
      yield* Effect.addFinalizer(() =>
        Effect.zipRight(
          Effect.sync(() => {
            driver.halt();
            driver.feed.close();
          }),
          driver.flush,
        ),
      );
      return driver;
    });
  }

  private constructor(line: Line, timers: Timers, clock: Clock.Clock, user: DriverUser) {
    this.line = line;
    this.timers = line.traits.takesTurns ? stopped(timers) : timers;
    this.user = user;
    this.monitor = new HealthMonitor(this.station, line, timers, clock);
    this.feed = new HealthFeed(this.monitor);
    this.healthChanges = this.feed.changes;
    this.alarm = this.timers.alarm((now) => {
      this.station.handleTimeout(now);
      this.settle();
    });
  }

  get state(): StationState {
    return this.station.state;
  }

  /** Messages accepted that have no outcome yet. */
  get queued(): number {
    return this.station.queued;
  }

  /** As `Station.unconfirmed`. */
  get unconfirmed(): number {
    return this.station.unconfirmed;
  }

  get health(): LinkHealth {
    return this.monitor.review();
  }

  /** Calls `listener`, which may not throw, at each change of health. Returns how to stop that. */
  onHealth(listener: (health: LinkHealth) => void): () => void {
    return this.monitor.listen(listener);
  }

  status(): LinkStatus {
    const { health } = this;
    const { state, queued, outstanding, counters } = this.station;
    let line = this.line.status();
    if (line.turns && this.clearedTurns) line = { ...line, turns: turnsSince(line.turns, this.clearedTurns) };
    const diagnosis = state === "istrt" || state === "astrt" ? toDiagnosis(health) : undefined;
    return {
      state,
      line,
      queued,
      outstanding,
      counters,
      health,
      diagnosis,
      ...(this.cleared && { cleared: this.cleared }),
    };
  }

  /** See `Station.shorten`. @internal */
  setShorten(shorten: Station["shorten"]): void {
    this.station.shorten = shorten;
  }

  clearCounters(): void {
    this.cleared = addCounts(this.station.counters, this.cleared);
    this.clearedTurns = this.line.status().turns?.counters;
    this.station.clearCounters();
  }

  /** As `Station.start`. `shrinkOnLoss` is on unless the line paces itself. */
  start(settings: Partial<StationSettings> = {}): void {
    if (this.state !== "halted") return;
    const byTurns = this.line.traits.takesTurns ? BY_TURNS : {};
    this.station.start({ shrinkOnLoss: this.line.status().rate === undefined, ...settings, ...byTurns });
    this.monitor.starting();
    this.settle();
  }

  /** As `Station.startMaintenance`. */
  startMaintenance(settings: Partial<StationSettings> = {}): void {
    this.station.startMaintenance(settings);
    this.settle();
  }

  /** As `Station.halt`. If a fault is the reason, `explanation` becomes the message of the link's health. */
  halt(explanation?: string): void {
    this.monitor.stopping(explanation);
    this.station.halt();
    this.settle();
  }

  /** As `Station.send`. Messages sent in one turn reach the line together. */
  send(message: Uint8Array): boolean {
    const accepted = this.station.send(message);
    this.scheduleWake();
    return accepted;
  }

  /** As `Station.confirm`. The ACK still leaves if `halt` follows at once. */
  confirm(count: number): void {
    this.station.confirm(count);
    this.scheduleWake();
  }

  /** The user has room again. Call it once there is a fair amount, or the peer will resend a window for each slot. */
  roomFreed(): void {
    this.station.room = this.user.room();
    this.station.roomFreed();
    this.scheduleWake();
  }

  /** Waits, for a few seconds at most, until nothing more is to leave. Use it between `halt` and dropping DTR. */
  readonly flush: Effect.Effect<void> = Effect.suspend(() => {
    if (this.isIdle) return Effect.void;
    const untilIdle = this.settled.until(() => this.isIdle);
    const limit = this.line.traits.takesTurns ? FLUSH_LIMIT_BY_TURNS : FLUSH_LIMIT;
    // A finalizer cannot be interrupted, and a race needs both of its sides to be.
    return Effect.race(Effect.interruptible(untilIdle), Effect.interruptible(Effect.sleep(limit)));
  });

  private get isIdle(): boolean {
    return !(this.transmitting || this.station.wantsToTransmit) || !this.line.status().carrier;
  }

  private client(): LineClient {
    const { station, timers } = this;
    return {
      receive: (bytes) => {
        const now = timers.now();
        station.room = this.user.room();
        station.receive(bytes, now);
        if (this.line.traits.framed) station.endOfInput(now);
        if (this.monitor.heard(bytes)) this.report({ _tag: "LoopSuspected" });
        this.settle();
      },
      pull: (budget, scratch) => {
        if (!station.wantsToTransmit) return undefined;
        const bytes = station.pollTransmit(timers.now(), budget, scratch);
        this.transmitting = bytes !== undefined;
        if (bytes !== undefined) this.monitor.leaving(bytes);
        return bytes;
      },
      sent: () => {
        this.transmitting = false;
        this.monitor.left();
        station.transmitted(timers.now());
        this.settle();
      },
      carrier: (present) => {
        station.endOfInput(timers.now());
        if (present) station.lineRestored();
        if (!this.line.status().isHandingOver) this.report({ _tag: "Carrier", present });
        this.monitor.carrierChanged(present);
        this.settle();
      },
      turn: () => giveTurn(station),
      watch: (watcher) => {
        station.watcher = watcher;
        this.monitor.listen((health) => watcher.healthChanged(health));
      },
      statusChanged: () => void this.monitor.review(),
      fault: (fault) => {
        station.lineFault(fault);
        this.settle();
      },
    };
  }

  private report(event: DriverEvent): void {
    this.backlog = [...this.backlog, ...this.station.takeEvents(), event];
  }

  private takeEvents(): ReadonlyArray<DriverEvent> {
    if (this.backlog.length === 0) return this.station.takeEvents();
    return [...this.backlog.splice(0), ...this.station.takeEvents()];
  }

  private settle(): void {
    if (this.dispatching) return;
    this.dispatching = true;
    try {
      for (let events = this.takeEvents(); events.length > 0; events = this.takeEvents()) {
        if (this.state === "halted")
          for (const event of events) if (event._tag === "Halted") this.monitor.halted(event.reason);
        this.user.handle(events);
      }
    } finally {
      this.dispatching = false;
    }
    this.alarm.set(this.station.deadline);
    this.scheduleWake();
    this.monitor.stationChanged();
    this.settled.notify();
  }

  /** The wake waits its turn behind the user's own work, so that a prompt reply carries the acknowledgement. */
  private scheduleWake(): void {
    if (this.wakeIsScheduled || this.dispatching || !this.station.wantsToTransmit) return;
    this.wakeIsScheduled = true;
    this.timers.defer(this.wake);
  }

  private readonly wake = (): void => {
    this.wakeIsScheduled = false;
    this.line.wake();
  };
}
