import type { LineScheme } from "@ddcmp/link";
import * as Effect from "effect/Effect";

export const makeSimSchemes: Effect.Effect<ReadonlyArray<LineScheme>> = Effect.succeed([]);
