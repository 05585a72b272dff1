import assert from "node:assert/strict";
import { test } from "node:test";
import { encodeFrame } from "@ddcmp/codec";
import { Link, layerLine } from "ddcmp";
import * as Effect from "effect/Effect";
import { startRelay } from "../../tools/processes/relay.ts";
import { patternMessage, skipPyDecnet, skipSimh, startPyDecnet, startSimh, withPeer } from "./support.ts";

const withLink = (line, body) =>
  Effect.gen(function* () {
    const link = yield* Link.make({ acknowledge: "delivered" });
    yield* link.start;
    yield* body(link);
  }).pipe(Effect.scoped, Effect.provide(layerLine(line)), Effect.timeout("100 seconds"), Effect.runPromise);

const untilCounted = (link, isEnough) =>
  Effect.repeat(Effect.delay(link.status, 10), { until: ({ counters }) => isEnough(counters) });

/** Has `count` messages echoed from number `first` on, runs `meanwhile` with all of them held, and then confirms them. */
function* echo(link, first, count, meanwhile = Effect.void) {
  const messages = Array.from({ length: count }, (_, at) => patternMessage(first + at, 64));
  yield* link.sendAll(messages);
  const back = yield* Effect.replicateEffect(link.receive, count);
  assert.deepEqual(
    back.map((message) => Uint8Array.from(message)),
    messages,
  );
  yield* meanwhile;
  yield* link.confirm(count);
}

test("PyDECnet waits for a reader that confirms late, and nothing is doubled", { skip: skipPyDecnet }, () =>
  // Over UDP its reply timer is at its shortest.
  withPeer(startPyDecnet, "udp", (line) =>
    withLink(line, function* (link) {
      const resent = untilCounted(link, ({ naksSent, discarded }) => naksSent.noBuffer > 0 && discarded > 0);
      yield* echo(link, 0, 1, resent);
      for (let first = 1; first < 300; first += 7) yield* echo(link, first, 7);
      assert.equal((yield* link.status).unread, 0);
    }),
  ),
);

test("SIMH waits for a reader that confirms late, and nothing is doubled", { skip: skipSimh }, () =>
  withPeer(startSimh, "tcp", async (line) => {
    // SIMH sends no REP unless its speed is limited, so the relay asks on its behalf, behind its fourth message.
    let seen = 0;
    const ask = (bytes) => {
      const hasFourth = Buffer.from(bytes).includes(patternMessage(2, 64)) && seen++ === 0;
      return hasFourth ? Buffer.concat([bytes, encodeFrame({ _tag: "REP", num: 4 })]) : bytes;
    };
    const relay = await startRelay(Number(new URL(line).port), (way) => (way === 1 ? ask : (bytes) => bytes));
    await withLink(`tcp://127.0.0.1:${relay.port}`, function* (link) {
      yield* Effect.zipRight(link.receive, link.confirm(1));
      // It resends only when it has something else to send.
      const resent = Effect.gen(function* () {
        yield* untilCounted(link, ({ naksSent }) => naksSent.noBuffer > 0);
        yield* link.send(patternMessage(3, 64));
        assert.deepEqual(Uint8Array.from(yield* link.receive), patternMessage(3, 64));
        assert.ok((yield* link.status).counters.discarded > 0);
        yield* link.confirm(1);
      });
      yield* echo(link, 0, 3, resent);
      for (let first = 4; first < 300; first += 7) yield* echo(link, first, 7);
      assert.equal((yield* link.status).unread, 0);
    }).finally(relay.close);
  }),
);
