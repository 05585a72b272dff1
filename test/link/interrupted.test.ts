import assert from "node:assert/strict";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { connect, numbered, simulate, take } from "./support.ts";

const messages = numbered(1000);
const FORMS = {
  sendAll: (link, options) => link.sendAll(messages, options),
  sendStream: (link, options) => link.sendStream(Stream.fromIterable(messages), options),
};

for (const [name, send] of Object.entries(FORMS)) {
  test(`an interrupted ${name} tells what arrived, what may have, and what never will`, () =>
    simulate(function* () {
      const { near, far } = yield* connect({ far: { receiveBuffers: 109 } });
      const outcomes = [];
      const sending = send(near, { onOutcome: (outcome) => outcomes.push(outcome) });
      assert.equal((yield* Effect.flip(Effect.timeout(sending, "1 minute")))._tag, "TimeoutException");
      assert.deepEqual(outcomes, [{ acknowledged: 109, unconfirmed: messages.slice(109), transmitted: 512 }]);
      const [received] = yield* Effect.all([take(far, 622), near.send(messages[0])], { concurrency: 2 });
      assert.deepEqual(received, [...messages.slice(0, 621), messages[0]]);
    }));
}

test("a send that finishes, or is refused, has its outcome too", () =>
  simulate(function* () {
    const { near } = yield* connect();
    const outcomes = [];
    const options = { onOutcome: (outcome) => outcomes.push(outcome) };
    const refused = [messages[0], new Uint8Array(0)];
    yield* near.send(messages[0], options);
    yield* Effect.flip(near.sendAll(refused, options));
    assert.deepEqual(outcomes, [
      { acknowledged: 1, unconfirmed: [], transmitted: 0 },
      { acknowledged: 0, unconfirmed: refused, transmitted: 0 },
    ]);
  }));
