import assert from "node:assert/strict";
import { test } from "node:test";
import {
  concatBytes,
  equalBytes,
  Line,
  Link,
  receiveBytes,
  SimCable,
  sendBytes,
  withVirtualTime,
} from "ddcmp";
import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import { measureGoodput } from "../../tools/bench/auto-size.ts";

const DATA = Uint8Array.from({ length: 20_000 }, (_, at) => (at * 7) ^ (at >> 8));

const withLinks = (cable, farOptions, use) =>
  Effect.gen(function* () {
    const { a, b } = yield* SimCable.make({ rate: 64_000, delay: 5, ...cable });
    const near = yield* Effect.provideService(Link.make({ earlyRep: true }), Line, a);
    const far = yield* Effect.provideService(Link.make({ acknowledge: "delivered", ...farOptions }), Line, b);
    yield* Effect.all([near.start, far.start], { concurrency: 2 });
    return yield* Effect.gen(() => use(near, far));
  }).pipe(Effect.scoped, withVirtualTime, Effect.runPromise);

const sourceOf = (bytes, piece) => {
  const pieces = Array.from({ length: Math.ceil(bytes.length / piece) }, (_, at) =>
    bytes.subarray(at * piece, (at + 1) * piece),
  );
  return { name: "data", read: Effect.sync(() => pieces.shift()) };
};

for (const [limit, used] of [
  [512, 512],
  [500, 256],
  [40, 32],
  [16_383, undefined],
]) {
  test(`auto finds a size for a peer that takes ${limit} bytes, and no byte is lost or doubled`, async () => {
    for (let seed = 1; seed <= 3; seed++) {
      await withLinks(
        { ber: seed > 1 ? 4e-5 * seed : 0, seed },
        { maxMessageSize: limit },
        function* (near, far) {
          const [got, notices] = [[], []];
          yield* Effect.fork(
            Effect.forever(Effect.flatMap(far.receive, (message) => got.push(message) && far.confirm(1))),
          );
          const options = {
            size: "auto",
            onNotice: (text) => notices.push(text),
          };
          const sent = yield* sendBytes(near, sourceOf(DATA, 777 * seed), options);
          assert.ok(equalBytes(concatBytes(got), DATA));
          assert.deepEqual(sent, { messages: got.length, bytes: DATA.length });
          if (seed > 1) return;
          assert.equal(Math.max(...got.map(({ length }) => length)), used ?? 984);
          assert.deepEqual(
            notices,
            used ? [`The peer refused a longer message, so none will be over ${used} bytes`] : [],
          );
        },
      );
    }
  });
}

test("on a noisy line auto carries over twice what the default size does, and on a clean one as much", async () => {
  const share = async (ber) => {
    const line = { rate: 9600, delayMs: 5, ber };
    return (await measureGoodput(line, "auto", 60_000)) / (await measureGoodput(line, 984, 60_000));
  };
  assert.ok((await share(3e-4)) > 2);
  assert.ok((await share(0)) > 0.97);
});

test("a failed write acknowledges nothing more, and both ends give the same count", () =>
  withLinks({ rate: undefined, delay: 0 }, {}, function* (near, far) {
    let written = 0;
    const write = async (bytes) => {
      assert.ok(written < 5, "full");
      written += bytes.length / 984;
    };
    const sending = yield* Effect.fork(Effect.flip(sendBytes(near, sourceOf(DATA, 40_000))));
    const failed = yield* Effect.flip(receiveBytes(far, write));
    yield* far.stop({ keepDtr: true });
    yield* Effect.fork(far.start);
    const refused = yield* Fiber.join(sending);
    assert.deepEqual([refused.acknowledged, failed.acknowledged], [written, written]);
    assert.match(
      refused.message,
      new RegExp(`^The peer restarted the link. Acknowledged: ${written} messages .* may have arrived$`),
    );
  }));
