import assert from "node:assert/strict";
import { test } from "node:test";
import { Line, Lines, Link, layerLines, withFrameTap } from "ddcmp";
import * as Effect from "effect/Effect";
import { until } from "../support/until.ts";
import { skipPyDecnet, skipSimh, startPyDecnet, startSimh, withPeer } from "./support.ts";

for (const [name, start, skip] of [
  ["PyDECnet", startPyDecnet, skipPyDecnet],
  ["SIMH", startSimh, skipSimh],
]) {
  test(`${name} answers keepalives on an idle link, which stays up`, { skip }, () =>
    withPeer(start, "tcp", (address) =>
      Effect.gen(function* () {
        let acks = 0;
        const line = withFrameTap(yield* (yield* Lines).open(address), (direction, { _tag }) => {
          if (direction === "received" && _tag === "ACK") acks++;
        });
        const link = yield* Effect.provideService(Link.make({ keepalive: "50 millis" }), Line, line);
        yield* link.start;
        yield* Effect.promise(() => until(() => acks > 5));
        yield* link.send(Uint8Array.of(1));
        const { health, counters } = yield* link.status;
        assert.deepEqual([health.cause, counters.repsSent >= 5], ["running", true]);
      }).pipe(Effect.scoped, Effect.provide(layerLines), Effect.timeout("100 seconds"), Effect.runPromise),
    ),
  );
}
