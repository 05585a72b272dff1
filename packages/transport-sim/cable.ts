import { ClientSlot, type Line, type LineError, type LineMode, type Timers } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import * as Either from "effect/Either";
import { type CableConditions, changeConditions } from "./conditions.ts";
import { type CableDamage, Noise, noDamage } from "./noise.ts";
import { Wire } from "./wire.ts";

/** One end of a simulated cable. */
export interface SimLine extends Line {
  /** Whether this end holds DTR high. */
  dtr(): boolean;
}

export type Side = "a" | "b";

export const SIDES: ReadonlyArray<Side> = ["a", "b"];
const OPPOSITE = { a: "b", b: "a" } as const;
export const BITS_PER_BYTE: Record<LineMode, number> = { sync: 8, async: 10 };
export const DEFAULT_SEED = 1;

interface End {
  /** Carries what this end sends. */
  readonly wire: Wire;
  slot: ClientSlot | undefined;
  farDtr: boolean;
  carrier: boolean;
}

/** Two wires and the modem signals. `SimCable` and the `sim:` scheme are both made of it. */
export class Cable {
  readonly damage: CableDamage = noDamage();
  private readonly ends: Record<Side, End>;
  private connected = true;
  private nullModem = false;

  constructor(timers: Timers) {
    this.ends = { a: this.makeEnd("a", timers), b: this.makeEnd("b", timers) };
  }

  setSeed(seed: number): void {
    for (const side of SIDES) this.ends[side].wire.noise = this.makeNoise(side, seed);
  }

  setNullModem(nullModem: boolean): void {
    this.nullModem = nullModem;
    this.updateCarrier();
  }

  setConnected(connected: boolean): void {
    this.connected = connected;
    if (!connected) for (const side of SIDES) this.ends[side].wire.cut();
    this.updateCarrier();
  }

  setConditions(changes: CableConditions, senders = SIDES): Effect.Effect<void, LineError> {
    return Effect.suspend(() => {
      for (const side of senders) {
        const { wire } = this.ends[side];
        const changed = changeConditions(wire.conditions, changes);
        if (Either.isLeft(changed)) return Effect.fail(changed.left);
        wire.conditions = changed.right;
      }
      return Effect.void;
    });
  }

  /** Puts a new line on one end, in place of any that was there. */
  plug(side: Side, name: string, lineMode: LineMode): SimLine {
    const end = this.ends[side];
    const { wire } = end;
    const slot = new ClientSlot(name);
    let dtr = false;
    end.slot = slot;
    wire.bitsPerByte = BITS_PER_BYTE[lineMode];
    return {
      name,
      traits: { modes: lineMode === "sync" ? ["sync", "async"] : ["async", "sync"], framed: false },
      attach: slot.attach,
      wake: () => wire.wake(),
      dtr: () => dtr,
      status: () => ({
        carrier: end.carrier,
        rate: wire.conditions.rate === Infinity ? undefined : wire.conditions.rate,
        detail: this.describe(end),
      }),
      configure: ({ rate, lineMode }) =>
        Effect.map(this.setConditions({ rate }), () => {
          if (lineMode !== undefined) wire.bitsPerByte = BITS_PER_BYTE[lineMode];
        }),
      setDtr: (high) =>
        Effect.sync(() => {
          if (high !== dtr) wire.sendDtr(high);
          dtr = high;
        }),
    };
  }

  private describe(end: End): string {
    if (end.carrier) return "on a simulated cable";
    return this.connected ? "the other end of the simulated cable has DTR low" : "the simulated cable is cut";
  }

  private makeNoise(side: Side, seed: number): Noise {
    return new Noise(seed, SIDES.indexOf(side), this.damage);
  }

  private makeEnd(side: Side, timers: Timers): End {
    const far = (): End => this.ends[OPPOSITE[side]];
    const wire = new Wire(timers, this.makeNoise(side, DEFAULT_SEED), {
      sender: () => end.slot?.client,
      maySend: () => end.carrier,
      receive: (bytes) => far().slot?.client?.receive(bytes),
      dtrArrived: (high) => {
        far().farDtr = high;
        this.updateCarrier();
      },
    });
    const end: End = { wire, slot: undefined, farDtr: false, carrier: true };
    return end;
  }

  private updateCarrier(): void {
    for (const side of SIDES) {
      const end = this.ends[side];
      const carrier = this.connected && (end.farDtr || !this.nullModem);
      if (carrier === end.carrier) continue;
      end.carrier = carrier;
      end.slot?.client?.carrier(carrier);
      end.wire.wake();
    }
  }
}
