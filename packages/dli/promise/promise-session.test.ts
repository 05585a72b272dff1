import assert from "node:assert/strict";
import { test } from "node:test";
import { openSession, startServer } from "../../../test/dli/support.ts";
import { numbered } from "../../../test/link/support.ts";
import { hasSendOutcome, SessionUnconfirmedError } from "../mod.ts";

let cables = 0;

const testPair = (name, body, options = {}) => {
  for (const place of ["line", "server"]) {
    test(`${name} (${place})`, async () => {
      const server = place === "server" ? await startServer() : undefined;
      const line = `sim:promise-${cables++}`;
      const [near, far] = await Promise.all(
        [0, 1].map((link) =>
          openSession({ ...options, ...(server ? { server: server.address, link } : { line }) }),
        ),
      );
      try {
        await Promise.all([near.start(), far.start()]);
        await body(near, far);
      } finally {
        await Promise.all([near.close(), far[Symbol.asyncDispose]()]);
        await server?.stop();
      }
    });
  }
};

testPair(
  "a burst far beyond the board's buffers reaches a slow reader whole",
  async (near, far) => {
    const messages = numbered(5000, 0, 200);
    const sending = near.sendAll(messages);
    for await (const { name } of far.exceptions()) if (name === "no-buffer") break;
    const received = [];
    for await (const message of far) if (received.push(message) === messages.length) break;
    assert.deepEqual([await sending, received], [5000, messages]);
    assert.equal((await far.statisticsReport()).messagesReceived, 5000);
  },
  { maxUnread: 16 },
);

testPair("leaving a loop, or aborting a receive, loses nothing", async (near, far) => {
  await assert.rejects(far.receive({ signal: AbortSignal.timeout(10) }), { name: "TimeoutError" });
  await near.sendAll(
    (async function* () {
      yield* ["a", "b"];
    })(),
  );
  await near.sendAll("whole");
  for await (const message of far) {
    assert.deepEqual([...message], [97]);
    break;
  }
  await far.close();
  const rest = [];
  for await (const message of far) rest.push(new TextDecoder().decode(message));
  assert.deepEqual(rest, ["b", "whole"]);
});

testPair("a peer's restart fails the send with its messages, and is an exception", async (near, far) => {
  await far.stop();
  const sending = near.send("lost").catch((error) => error);
  await near.statusReport();
  const starting = far.start();
  const error = await sending;
  assert.ok(error instanceof SessionUnconfirmedError);
  assert.deepEqual([error.reason, error.acknowledged, error.unconfirmed.length], ["peer-restarted", 0, 1]);
  assert.equal((await near.exceptions()[Symbol.asyncIterator]().next()).value.code, 136);
  await assert.rejects(near.receive(), { _tag: "SessionHaltedError" });
  await Promise.all([near.start(), starting]);
  await near.send("again");
  assert.equal(new TextDecoder().decode(await far.receive()), "again");
});

testPair("refusals name their cause", async (near) => {
  await assert.rejects(near.configure({ rate: 300 }), { status: -117, message: /already started/ });
  await assert.rejects(near.send(new Uint8Array(985)), /1 to 984 bytes, not 985/);
  await near.stop();
  await assert.rejects(near.configure({ rate: 301 }), /rate/);
  await near.configure({ rate: 300 });
  assert.equal((await near.statusReport()).options.rate, 300);
});

testPair("a start that times out says why, and health follows the link", async (near, far) => {
  // Without traffic, the next start would wait a reply timer for leftovers of this one.
  await Promise.all([near.send("a"), far.send("b")]);
  await Promise.all([near.stop(), far.stop()]);
  const controller = new AbortController();
  const starting = near.start(controller).catch((error) => error);
  for await (const { cause } of near.healthChanges()) if (cause === "silence") break;
  controller.abort(new DOMException("Too slow.", "TimeoutError"));
  const error = await starting;
  assert.deepEqual(
    [error === controller.signal.reason, error.name, error.health.cause],
    [true, "TimeoutError", "silence"],
  );
  assert.match(error.message, /^Too slow: nothing has been heard/);
  await Promise.all([near.start(), far.start()]);
  assert.equal((await near.health()).up, true);
});

testPair(
  "with hand-over, a send finishes when the reader confirms, also just before it closes",
  async (near, far) => {
    let isSent = false;
    const sending = near.send("kept").then(() => (isSent = true));
    await far.receive();
    await Promise.all([far.statusReport(), near.statusReport()]);
    assert.equal(isSent, false);
    await far.confirm(1);
    await far.close();
    await sending;
  },
  { acknowledge: "delivered" },
);

test("openSession names what is wrong with its options", async () => {
  await assert.rejects(openSession(), /needs \{ line/);
  await assert.rejects(openSession({ line: "sim:x", windw: 3 }), /not "windw"/);
  await assert.rejects(openSession({ line: "ftp://x" }), /Unknown kind of line/);
  await assert.rejects(openSession({ server: "a:b:c" }), /server must be HOST:PORT/);
});

const take = async (session, count) => {
  const received = [];
  while (received.length < count) received.push(await session.receive());
  return received;
};

testPair("a later send does not overtake a long array", async (near, far) => {
  const messages = numbered(5001);
  const sending = Promise.all([near.sendAll(messages.slice(0, -1)), near.send(messages.at(-1))]);
  assert.deepEqual(await take(far, messages.length), messages);
  await sending;
});

testPair("a halt accounts for every message of a long array", async (near) => {
  const sending = near.sendAll(numbered(9000)).catch((error) => error);
  await near.stop();
  const { acknowledged, unconfirmed } = await sending;
  assert.deepEqual(unconfirmed, numbered(9000).slice(acknowledged));
});

testPair("a bad message refuses all of an array, and the rest of a generator", async (near, far) => {
  const messages = [...numbered(4500), "", "never"];
  await assert.rejects(near.sendAll(messages), /not 0 bytes$/);
  await assert.rejects(near.sendAll(null), { _tag: "SessionUsageError" });
  const sending = near.sendAll(messages.values()).catch((error) => error);
  assert.deepEqual(await take(far, 4500), numbered(4500));
  assert.equal((await sending).acknowledged, 4500);
  await assert.rejects(near.sendAll([""].values()), { acknowledged: 0 });
  assert.equal((await far.statisticsReport()).messagesReceived, 4500);
});

testPair("an abort or a stop ends a send whose generator is silent", async (near, far) => {
  const silent = async function* () {
    yield "first";
    await new Promise(() => {});
  };
  await assert.rejects(near.sendAll(silent(), { signal: AbortSignal.timeout(50) }), { name: "TimeoutError" });
  const sending = near.sendAll(silent()).catch((error) => error);
  await take(far, 2);
  await near.stop();
  assert.equal((await sending).reason, "stopped");
});

testPair(
  "an aborted send keeps its signal's reason, and tells what arrived, may have, and did not",
  async (near, far) => {
    const [messages, controller] = [numbered(2000), new AbortController()];
    const { signal } = controller;
    const sends = [near.sendAll(messages, { signal }), near.send("behind", { signal })];
    const received = await take(far, 109);
    controller.abort(new DOMException("Too slow.", "TimeoutError"));
    sends.push(near.sendAll(["late", "too"], { signal }));
    const [first, second, late] = await Promise.all(sends.map((sending) => sending.catch((error) => error)));
    for (const error of [first, second, late])
      assert.ok(hasSendOutcome(error) && error instanceof DOMException && error.name === "TimeoutError");
    assert.ok([first, second, late].includes(signal.reason));
    assert.deepEqual(first.unconfirmed, messages.slice(first.acknowledged));
    assert.equal(second.message, "Too slow: 0 acknowledged, 1 unconfirmed, of which 0 may have arrived");
    assert.deepEqual([late.unconfirmed.length, late.transmitted], [2, 0]);
    const handed = first.acknowledged + first.transmitted;
    const [rest] = await Promise.all([take(far, handed - 109 + 1), near.send(messages[0])]);
    assert.deepEqual([...received, ...rest], [...messages.slice(0, handed), messages[0]]);
  },
  { maxUnread: 16 },
);

test("a relay that halts leaves each message delivered, in its error, or in its source", async () => {
  const all = await Promise.all(
    ["in", "in", "out", "out"].map((side) => openSession({ line: `sim:relay-${side}` })),
  );
  const [source, inlet, outlet, sink] = all;
  try {
    for (let before = 0; before < 40; before++) {
      await Promise.all(all.map((session) => session.start()));
      const messages = numbered(40);
      const relaying = outlet.sendAll(inlet).catch((error) => error);
      await source.sendAll(messages.slice(0, before));
      const rest = source.sendAll(messages.slice(before));
      for (let turn = 0; turn < before; turn++) await null;
      await outlet.stop();
      const { acknowledged, unconfirmed } = await relaying;
      await rest;
      await inlet.stop();
      const left = [];
      for await (const message of inlet) left.push(message);
      assert.deepEqual([...unconfirmed, ...left], messages.slice(acknowledged));
      await Promise.all([source.stop(), sink.stop()]);
      const delivered = [];
      for await (const message of sink) delivered.push(message);
      assert.deepEqual(delivered.slice(0, acknowledged), messages.slice(0, acknowledged));
    }
  } finally {
    await Promise.all(all.map((session) => session.close()));
  }
});

test("a relay from a session with hand-over acknowledges a message only when the far end has it", async () => {
  const all = await Promise.all(
    ["in", "in", "out", "out"].map((side) =>
      openSession({ line: `sim:chain-${side}`, acknowledge: "delivered" }),
    ),
  );
  const [source, inlet, outlet, sink] = all;
  try {
    await Promise.all(all.map((session) => session.start()));
    const relaying = outlet.sendAll(inlet).catch((error) => error);
    const [first, rest] = [source.sendAll(numbered(20)), source.sendAll(numbered(3)).catch((error) => error)];
    for (let count = 0; count < 20; count++) await sink.receive().then(() => sink.confirm(1));
    await Promise.all([first, take(sink, 3)]);
    await outlet.stop();
    assert.equal((await relaying).unconfirmed.length, 3);
    await assert.rejects(outlet.sendAll(inlet), /Confirm the 3 message/);
    await source.stop();
    assert.equal((await rest).acknowledged, 0);
  } finally {
    await Promise.all(all.map((session) => session.close()));
  }
});
