import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import process from "node:process";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import { openLink } from "../../packages/transport-serial/testing/model-test.ts";
import { makePtyPair, NEEDS_FFI } from "../../packages/transport-serial/testing/pty.ts";
import { take } from "../link/support.ts";
import { patternMessage, skipPyDecnet, startPyDecnet } from "../peers/support.ts";
import { openSession } from "./support.ts";

const hasPySerial = () => spawnSync(process.env.PYTHON ?? "python3", ["-c", "import serial"]).status === 0;
const skip = NEEDS_FFI.skip || skipPyDecnet || (!hasPySerial() && "PyDECnet needs pyserial for a port");

for (const [user, count, open] of [
  ["Link", 1000, (address) => openLink(address, { earlyRep: true })],
  ["a board", 300, (address) => Effect.map(openSession(address), ({ session }) => session)],
]) {
  test(`${count} messages from ${user} come back from PyDECnet on a pty`, { skip }, () =>
    Effect.runPromise(
      Effect.gen(function* () {
        const [ours, device] = yield* makePtyPair;
        yield* Effect.acquireRelease(
          Effect.sync(() => startPyDecnet({ mode: "serial", device })),
          (peer) => Effect.promise(() => peer.stop("SIGKILL")),
        );
        const link = yield* open(`serial:${ours}?rate=4000000`);
        yield* link.start;
        const messages = Array.from({ length: count }, (_, index) => patternMessage(index, 300));
        const [, returned] = yield* Effect.all([link.sendAll(messages), take(link, count)], {
          concurrency: 2,
        });
        assert.deepEqual(returned, messages);
      }).pipe(Effect.timeout("80 seconds"), Effect.scoped),
    ),
  );
}
