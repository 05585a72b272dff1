import { type LineError, type LineMode, Timers } from "@ddcmp/link";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import type * as Scope from "effect/Scope";
import { Cable, type SimLine } from "./cable.ts";
import type { CableConditions } from "./conditions.ts";
import type { CableDamage } from "./noise.ts";

/** How a simulated cable starts. */
export interface SimCableOptions extends CableConditions {
  /** The same seed and traffic give the same damage. Default 1. */
  readonly seed?: number;
  /** The mode that both ends start in. Default `sync`. */
  readonly lineMode?: LineMode;
  /** Each end has carrier only while the other holds DTR high. By default carrier does not depend on DTR. */
  readonly nullModem?: boolean;
}

/** A simulated cable on Effect's `Clock`, with a `Line` at each end. */
export interface SimCable {
  readonly a: SimLine;
  readonly b: SimLine;
  /** Changes the conditions given, for frames that begin from now on: both ways, or only for those `from` one end. */
  setConditions(conditions: CableConditions, from?: "a" | "b"): Effect.Effect<void, LineError>;
  /** Cuts or mends the cable. A cut loses what is on the way, and neither end sends until it is mended. */
  setCarrier(present: boolean): Effect.Effect<void>;
  readonly damage: Effect.Effect<Readonly<CableDamage>>;
}

interface SimCableConstructors {
  /** Makes a cable, which works until the scope closes. */
  readonly make: (options?: SimCableOptions) => Effect.Effect<SimCable, LineError, Scope.Scope>;
  /** As `make`, as a layer. */
  readonly layer: (options?: SimCableOptions) => Layer.Layer<SimCable, LineError>;
}

const make: SimCableConstructors["make"] = (options = {}) =>
  Effect.gen(function* () {
    const { seed, lineMode = "sync", nullModem = false } = options;
    const cable = new Cable(yield* Timers.make);
    yield* cable.setConditions(options);
    if (seed !== undefined) cable.setSeed(seed);
    cable.setNullModem(nullModem);
    return {
      a: cable.plug("a", "sim:a", lineMode),
      b: cable.plug("b", "sim:b", lineMode),
      setConditions: (conditions, from) => cable.setConditions(conditions, from && [from]),
      setCarrier: (present) => Effect.sync(() => cable.setConnected(present)),
      damage: Effect.sync(() => ({ ...cable.damage })),
    };
  });

/**
 * The tag of the `SimCable` service, with its constructors.
 *
 * @example
 * const cable = yield* SimCable.make({ rate: 9600, delay: "20 millis", ber: 1e-5, seed: 1 });
 * const near = yield* Effect.provideService(Link.make(), Line, cable.a);
 * const far = yield* Effect.provideService(Link.make(), Line, cable.b);
 */
export const SimCable: Context.Tag<SimCable, SimCable> & SimCableConstructors = Object.assign(
  Context.GenericTag<SimCable>("@ddcmp/transport-sim/SimCable"),
  { make, layer: (options?: SimCableOptions) => Layer.scoped(SimCable, make(options)) },
);
