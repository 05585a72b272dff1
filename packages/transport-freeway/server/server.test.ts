import assert from "node:assert/strict";
import { test } from "node:test";
import { defaultCodes as C, FreewayControl, TsiDecoder, TsiEncoder } from "@ddcmp/codec";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import * as Logger from "effect/Logger";
import { sessionOn, testSite } from "../../../test/board/sessions.ts";
import { attach } from "../../../test/board/support.ts";
import { numbered, take } from "../../../test/link/support.ts";
import { decodeHealth, decodeOpening, encodeHealth, encodeOpening } from "../extension.ts";

const entries = [];
const logger = Logger.make(({ message, annotations }) =>
  entries.push({ message: message[0], ...Object.fromEntries(annotations) }),
);

const both = (...effects) => Effect.all(effects, { concurrency: 2 });

/** Makes the server one from before the extension, which knows no such command. */
const asReleased = (pipe) => {
  const [decoder, encoder] = [new TsiDecoder(0xffff), new TsiEncoder()];
  const UNKNOWN = 0x7fff;
  const swap = (bytes, from, to, decoding) => {
    decoding.push(bytes);
    for (let packet = decoding.next(); packet; packet = decoding.next())
      encoder.add(packet.command === from ? { ...packet, command: to } : packet);
    return encoder.take();
  };
  const incoming = new TsiDecoder(0xffff);
  return Object.assign(Object.create(pipe), {
    write: (bytes) => pipe.write(swap(bytes, FreewayControl.openExtendedSession, UNKNOWN, decoder)),
    attach: (user) =>
      pipe.attach({
        ...user,
        receive: (bytes) => user.receive(swap(bytes, UNKNOWN, FreewayControl.openExtendedSession, incoming)),
      }),
    setPaused: (paused) => pipe.setPaused(paused),
    end: () => pipe.end(),
    destroy: () => pipe.destroy(),
  });
};

testSite(
  "a server without the extension refuses hand-over clearly, and serves the rest",
  { alter: asReleased },
  function* ({ site, peer }) {
    const refusal = yield* Effect.flip(Effect.scoped(sessionOn(site.board, { acknowledge: "delivered" })));
    assert.match(
      refusal.message,
      /cannot do acknowledge: "delivered", as it acknowledges each message on arrival/,
    );
    const session = yield* sessionOn(site.board, { label: "old" });
    yield* both(session.start, peer.start);
    yield* session.sendAll(numbered(100));
    assert.deepEqual([yield* take(peer, 100), (yield* session.health).cause], [numbered(100), "running"]);
    assert.equal((yield* site.server.status).sessions, 1);
  },
);

const timeToStop = (site) => Effect.map(Effect.timed(site.stop), ([time]) => Duration.toSeconds(time));

testSite(
  "a client that does not read holds up a shutdown for less than 3 s, and its loss is counted",
  { logger },
  function* ({ site, peer }) {
    yield* both((yield* sessionOn(site.board)).start, peer.start);
    site.pipes[0].setPaused(true);
    yield* Effect.timeoutOption(peer.sendAll(numbered(600, 0, 900)), "1 second");
    const seconds = yield* timeToStop(site);
    assert.ok(seconds > 1 && seconds < 3, `${seconds} s`);
    const { atLeast } = entries.find(({ message }) => message === "messages lost");
    const { messagesSent } = (yield* peer.status).counters;
    assert.ok(atLeast > 100 && atLeast < messagesSent, `${atLeast} of ${messagesSent}`);
  },
);

testSite(
  "a client that reads slowly is waited for, and gets all that was acknowledged",
  { board: { bufferSize: 16_000 } },
  function* ({ site, peer }) {
    const session = yield* sessionOn(site.board);
    yield* both(session.start, peer.start);
    const [pipe] = site.pipes;
    pipe.setPaused(true);
    const outcomes = [];
    yield* Effect.timeoutOption(
      peer.sendAll(numbered(300, 0, 10_000), { onOutcome: (outcome) => outcomes.push(outcome) }),
      "1 second",
    );
    // Each second it takes what its pipe holds, and no more.
    const sip = Effect.gen(function* () {
      pipe.setPaused(false);
      yield* Effect.yieldNow();
      pipe.setPaused(true);
    });
    const sipping = yield* Effect.fork(Effect.forever(Effect.delay(sip, "1 second")));
    const seconds = yield* timeToStop(site);
    yield* sipping.interruptAsFork(sipping.id());
    assert.ok(seconds > 15, `${seconds} s`);
    assert.equal((yield* session.receiveAll).length, outcomes[0].acknowledged);
  },
);

const traced = [];

testSite(
  "each refusal is logged with its numbers, a repeated one less and less, and packets can be traced",
  { logger, tracePackets: (...line) => traced.push(line.join(" ")) },
  function* ({ site }) {
    const client = yield* attach(site.board, 0, { label: "crane\n\u001b[2J" });
    for (let times = 0; times < 150; times++) client.post(4321, 99);
    yield* client.configure({}, { eia: 1 });
    const refusals = entries.filter(({ message }) => message === "request refused");
    assert.deepEqual(
      refusals.map(({ times }) => times),
      [undefined, 2, 3, 4, 5, 6, 7, 8, 9, 10, 100, undefined],
    );
    const { usICPCommand, usProtCommand, status, label, cause } = refusals[0];
    assert.deepEqual(
      [usICPCommand, usProtCommand, status, label],
      [4321, 99, C.DLI_ICP_ERR_BAD_CMD, "crane??[2J"],
    );
    assert.match(cause, /--codes/);
    assert.match(refusals.at(-1).cause, /eia must be one of 0, 5, 6, 7, not 1/);
    assert.equal(traced[0], "memory:client received Bind maxBufSize=16475");
    assert.ok(
      traced.includes(
        "memory:client received FW_DATA(2) FW_ICP_WRITE(1) session=1 unknown(4321) unknown(99) link=0 icpSession=1",
      ),
    );
    assert.match(
      traced.at(-1),
      /sent FW_DATA\(2\) FW_ICP_READ\(3\) .*DLI_PROT_CFG_LINK.*DLI_ICP_ERR_BAD_PARMS\(-122\)/,
    );
  },
);

test("a label and a health are cut to fit, in whole characters", () => {
  const opening = { features: 3, maxDataLength: 1000, board: 255, label: `a${"é".repeat(40)}` };
  assert.deepEqual(decodeOpening(encodeOpening(opening)), { ...opening, label: `a${"é".repeat(31)}` });
  const health = { up: false, cause: "silence", message: "nothing has been heard", since: 1_797_845_000_123 };
  assert.deepEqual(decodeHealth(encodeHealth(15, health, 1000)), [15, health]);
  assert.equal(decodeHealth(encodeHealth(15, health, 25))[1].message, "nothing");
});
