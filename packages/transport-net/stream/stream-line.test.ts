import assert from "node:assert/strict";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { connect } from "node:net";
import process from "node:process";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import { numbered } from "../../../test/link/support.ts";
import { freePort } from "../../../test/support/process.ts";
import { startRelay } from "../../../test/support/relay.ts";
import { until } from "../../../test/support/until.ts";
import { carry, openEnd, startAll } from "../testing/ends.ts";
import { runQuickly } from "../testing/quick-time.ts";

const startPair = (...addresses) =>
  Effect.tap(
    Effect.forEach(addresses, (address) => openEnd(address, { replyTimer: "300 millis" })),
    (links) => startAll(...links),
  );

for (const scheme of ["tcp", "telnet", "udp"]) {
  test(`two ${scheme} ends that call at the same moment make one link`, async () => {
    for (let round = 0; round < 5; round++) {
      const [a, b] = [await freePort(), await freePort()];
      await runQuickly(function* () {
        const [near, far] = yield* startPair(
          `${scheme}://127.0.0.1:${a}?listen=${b}`,
          `${scheme}://127.0.0.1:${b}?listen=${a}`,
        );
        yield* Effect.all([carry(near, far, numbered(300, 0, 500)), carry(far, near, numbered(300))], {
          concurrency: 2,
        });
      });
    }
  });
}

test("empty and second connections do not disturb a listener", async () => {
  const port = await freePort();
  const visit = async (text) => {
    const socket = connect(port, "127.0.0.1").on("error", () => {});
    await once(socket, "connect");
    socket.resume().end(text);
    await new Promise((resolve) => socket.on("close", resolve));
  };
  await runQuickly(function* () {
    const [near, far] = yield* startPair(`tcp-listen://${port}`, `tcp://127.0.0.1:${port}`);
    for (const [round, text] of ["", "GET / HTTP/1.0\r\n\r\n"].entries()) {
      yield* Effect.promise(() => visit(text));
      yield* carry(far, near, numbered(10, 10 * round));
    }
    assert.equal((yield* near.status).counters.damaged, 0);
  });
});

test("100 reconnections in mid-frame lose nothing and leave no descriptor", {
  skip: process.platform !== "linux",
}, async () => {
  const countDescriptors = () => readdirSync("/proc/self/fd").length;
  const session = async (wanted) => {
    const port = await freePort();
    let cuts = 0;
    // The way there passes 3,000 bytes, which is no whole number of frames, and then breaks.
    const relay = await startRelay(port, (way) => {
      let left = way === 0 && cuts < wanted ? 3000 : Infinity;
      return (bytes) => {
        const passed = bytes.subarray(0, left);
        if (left > 0 && left <= bytes.length) {
          cuts++;
          setTimeout(relay.cut, 2);
        }
        left -= passed.length;
        return passed;
      };
    });
    await runQuickly(function* () {
      const [far, near] = yield* startPair(`tcp-listen://${port}`, `tcp://127.0.0.1:${relay.port}`);
      yield* carry(near, far, numbered(4 * wanted, 0, 984));
    }).finally(relay.close);
    assert.equal(cuts, wanted);
  };
  await session(2);
  const before = countDescriptors();
  await session(100);
  await until(() => countDescriptors() <= before);
});
