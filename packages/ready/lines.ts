import { Line, type LineError, Lines } from "@ddcmp/link";
import { netSchemes } from "@ddcmp/transport-net";
import { serialSchemes } from "@ddcmp/transport-serial";
import { makeSimSchemes } from "@ddcmp/transport-sim";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";

const makeLines: Effect.Effect<Lines> = Effect.map(makeSimSchemes, (sim) =>
  Lines.fromSchemes([...sim, ...netSchemes, ...serialSchemes]),
);

/** `Lines` for every kind of address. The two users of a `sim:` name must get their lines from one instance. */
export const layerLines: Layer.Layer<Lines> = Layer.effect(Lines, makeLines);

/** The `Line` at an address, such as `tcp://127.0.0.1:7001`. */
export const layerLine = (address: string): Layer.Layer<Line, LineError> =>
  Layer.scoped(
    Line,
    Effect.flatMap(makeLines, (lines) => lines.open(address)),
  );

/** For the calls that have no layers, so that a `sim:` name means one cable in the whole process. */
export const processLines: Effect.Effect<Lines> = Effect.runSync(Effect.cached(makeLines));
