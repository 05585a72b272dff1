import { Line, Lines, Link } from "@ddcmp/link";
import { makeSimSchemes } from "@ddcmp/transport-sim";
import * as Effect from "effect/Effect";

export const simLines = Effect.map(makeSimSchemes, Lines.fromSchemes);

export const linkAt = (lines, address, options) =>
  Effect.provideServiceEffect(Link.make(options), Line, lines.open(address));

export const together = (...effects) => Effect.all(effects, { concurrency: "unbounded" });

export const healthOf = (link) => Effect.map(link.status, ({ health }) => health);
export const turnsOf = (link) => Effect.map(link.status, ({ line }) => line.turns);
