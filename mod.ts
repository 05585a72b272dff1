import { Line, type LineError, Lines } from "@ddcmp/link";
import { netSchemes } from "@ddcmp/transport-net";
import { serialSchemes } from "@ddcmp/transport-serial";
import { makeSimSchemes } from "@ddcmp/transport-sim";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";

export * from "@ddcmp/automation";
export * from "@ddcmp/codec";
export * from "@ddcmp/config";
export * from "@ddcmp/dli";
export * from "@ddcmp/icp";
export * from "@ddcmp/link";
export * from "@ddcmp/transport-freeway";
export * from "@ddcmp/transport-net";
export * from "@ddcmp/transport-serial";
export * from "@ddcmp/transport-sim";

/** `Lines` for every kind of address. The two users of a `sim:` name must get their lines from one instance. */
export const layerLines: Layer.Layer<Lines> = Layer.scoped(
  Lines,
  Effect.map(makeSimSchemes, (sim) => Lines.fromSchemes([...sim, ...netSchemes, ...serialSchemes])),
);

/** The `Line` at an address, such as `tcp://127.0.0.1:7001`. */
export const layerLine = (address: string): Layer.Layer<Line, LineError> =>
  Layer.scoped(
    Line,
    Effect.flatMap(Lines, (lines) => lines.open(address)),
  ).pipe(Layer.provide(layerLines));
