// The body of veth.test.ts, which starts it in a new network namespace.
import assert from "node:assert/strict";
import { FramerLine } from "@ddcmp/transport-serial";
import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import { Line, Link } from "../../mod.ts";
import { until } from "../../packages/transport-serial/testing/probe.ts";
import { makeVethFramer } from "../../packages/transport-serial/testing/veth.ts";
import { numbered, take } from "../link/support.ts";
import { runCli } from "../support/process.ts";

const underLink = (framer) =>
  Effect.gen(function* () {
    const nearLine = yield* FramerLine.make({ interface: "framer0", clock: "internal", rate: 1_000_000 });
    const farLine = yield* FramerLine.make({ interface: "framer1" });
    const [near, far] = yield* Effect.forEach([nearLine, farLine], (line) =>
      Effect.provideService(Link.make({ replyTimer: "500 millis" }), Line, line),
    );
    assert.equal((yield* Effect.flip(FramerLine.make({ interface: "framer0" }))).reason, "in-use");
    assert.match((yield* Effect.flip(FramerLine.make({ interface: "model0" }))).message, /not a framer/);
    yield* Effect.all([near.start, far.start], { concurrency: 2 });

    let frames = 0;
    framer.onWire = (frame) => (frame.length > 8 && ++frames % 15 === 0 ? frame.with(9, 0xee) : frame);
    const messages = numbered(60, 0, 1486);
    const sending = yield* Effect.forkAll([near.sendAll(messages), far.sendAll(messages)]);
    yield* until(() => frames > 20);
    yield* framer.unplug;
    yield* until(() => !nearLine.status().carrier);
    yield* framer.plugIn;
    yield* Fiber.join(sending);
    for (const link of [near, far]) assert.deepEqual(yield* take(link, 60), messages);
    assert.ok((yield* near.status).counters.naksReceived.dataCrc > 0);
  });

const main = Effect.gen(function* () {
  const [near, far] = yield* Effect.all([makeVethFramer(0), makeVethFramer(1)]);
  near.peer = far;
  far.peer = near;
  yield* Effect.scoped(underLink(near));
  yield* until(() => !near.isOn && !far.isOn);
  near.onWire = (frame) => frame;
  const words = [
    "loopback",
    "framer:framer0?clock=internal&rate=263100",
    "framer:framer1",
    "--messages",
    "40",
  ];
  const { stdout, stderr } = yield* Effect.promise(() => runCli(words));
  console.log(stdout, stderr);
});

await Effect.runPromise(Effect.scoped(main));
