import assert from "node:assert/strict";
import { test } from "node:test";
import { ping } from "@ddcmp/automation";
import * as Effect from "effect/Effect";
import { connect, simulate } from "../link/support.ts";

test("ping times each echo, names the one that is missed, and keeps its figures when interrupted", () =>
  simulate(function* () {
    const { near, far } = yield* connect({ cable: { delay: "20 millis" } });
    const echo = Effect.flatMap(far.receive, (message) =>
      message[7] === 2 ? Effect.void : far.send(message),
    );
    yield* Effect.fork(Effect.forever(echo));
    const events = [];
    const result = yield* ping(near, { count: 3, onEvent: (event) => Effect.sync(() => events.push(event)) });
    assert.deepEqual(
      events.map(({ ms, why }) => why ?? Math.round(ms)),
      [40, "no echo within 10s", 40],
    );
    assert.deepEqual([result.sent, result.echoed, result.lost], [3, 2, 1]);

    let soFar = {};
    const onInterrupt = (figures) =>
      Effect.sync(() => {
        soFar = figures;
      });
    yield* Effect.timeoutOption(ping(near, { onInterrupt }), "100 millis");
    assert.deepEqual([soFar.sent, soFar.echoed], [1, 1]);
    assert.match((yield* Effect.flip(ping(near, { size: 7 }))).message, /^size must be .* from 8 /);
  }));
