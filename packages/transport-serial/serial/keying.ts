import * as Effect from "effect/Effect";
import type { Background } from "../device-line.ts";
import type { Transmitter } from "../transmitter.ts";
import type { KeyingDelays } from "./port.ts";

/** What `Keying` does to a port. */
export interface Key {
  /** Brings RTS into line with `isRaised`. */
  readonly update: Effect.Effect<void>;
  /** Waits for the transmitter to be ready for the first byte, or holds the output until it is. */
  readonly ready: Effect.Effect<void>;
  /** Waits for the last bit to leave. */
  readonly drain: Effect.Effect<void>;
}

const pause = (ms: number): Effect.Effect<void> => (ms > 0 ? Effect.sleep(ms) : Effect.void);

/** Keeps RTS on for a turn, which lasts from `begin` to `end`, or else for as long as there is something to send. */
export class Keying {
  private readonly background: Background;
  private readonly transmitter: Transmitter;
  private readonly key: Key;
  private readonly delays: KeyingDelays;
  private state: "off" | "rising" | "on" | "falling" = "off";
  private isInTurn = false;
  /** The wait to drop RTS that is in force. Anything new to send cancels it. */
  private ending: object | undefined;

  constructor(background: Background, transmitter: Transmitter, key: Key, delays: KeyingDelays) {
    this.background = background;
    this.transmitter = transmitter;
    this.key = key;
    this.delays = delays;
  }

  get isRaised(): boolean {
    return this.state === "rising" || this.state === "on";
  }

  /** In a turn, the first frame is pulled only when it can go. */
  get mayPull(): boolean {
    return !this.isInTurn || this.state === "on";
  }

  begin(): void {
    this.isInTurn = true;
    this.demand();
  }

  end(): void {
    this.isInTurn = false;
    if (!this.transmitter.isBusy) this.idle();
  }

  /** Whether a byte may be written now. If not, the transmitter is resumed when one may. */
  demand(): boolean {
    this.ending = undefined;
    if (this.state !== "off") return this.state === "on";
    this.state = "rising";
    const { update, ready } = this.key;
    this.background.fork(
      Effect.map(Effect.all([update, pause(this.delays.leadMs), ready]), () => this.reach("on")),
    );
    return false;
  }

  /** There is nothing more to write. */
  idle(): void {
    if (this.state !== "on" || this.isInTurn || this.ending !== undefined) return;
    const ending = {};
    this.ending = ending;
    const unlessCancelled = (step: Effect.Effect<void>): Effect.Effect<void> =>
      Effect.suspend(() => (this.ending === ending ? step : Effect.void));
    const drop = Effect.suspend(() => {
      this.state = "falling";
      return Effect.map(this.key.update, () => this.reach("off"));
    });
    const steps = [this.transmitter.untilIdle, this.key.drain, pause(this.delays.tailMs), drop];
    this.background.fork(Effect.forEach(steps, unlessCancelled, { discard: true }));
  }

  private reach(state: "on" | "off"): void {
    this.state = state;
    if (this.isInTurn) this.demand();
    this.transmitter.resume();
  }
}
