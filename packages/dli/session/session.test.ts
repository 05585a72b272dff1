import assert from "node:assert/strict";
import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import * as Stream from "effect/Stream";
import { sessionOn, testSession } from "../../../test/board/sessions.ts";
import { numbered, take } from "../../../test/link/support.ts";

const moment = Effect.sleep("1 second");
const DELIVERED = { acknowledge: "delivered" };

/** Starts a send, and gives how to ask how far it has been acknowledged. */
const sendFrom = (link, messages) =>
  Effect.gen(function* () {
    let acknowledged = 0;
    const onProgress = (count) => (acknowledged = count);
    yield* Effect.fork(Effect.ignore(link.sendStream(Stream.fromIterable(messages), { onProgress })));
    return Effect.map(moment, () => acknowledged);
  });

const causesOf = (session) =>
  Effect.gen(function* () {
    const causes = [];
    yield* Effect.fork(
      Stream.runForEach(session.healthChanges, ({ cause }) => Effect.sync(() => causes.push(cause))),
    );
    yield* Effect.yieldNow();
    return causes;
  });

testSession(
  "hand-over: the peer hears only of what is confirmed, however late, and also at a close",
  function* ({ peer, run }) {
    const messages = numbered(5);
    const session = yield* run(DELIVERED);
    const acknowledged = yield* sendFrom(peer, messages);
    assert.deepEqual(yield* take(session, 4), messages.slice(0, 4));
    yield* Effect.sleep("2 minutes");
    assert.equal(yield* acknowledged, 0);
    assert.match((yield* Effect.flip(session.confirm(5))).message, /not yet confirmed is 4/);
    yield* session.confirm(3);
    assert.equal(yield* acknowledged, 3);
    yield* session.confirm(1);
    yield* session.stop();
    assert.equal(yield* acknowledged, 4);
    assert.deepEqual(yield* session.receiveAll, messages.slice(4));
  },
);

const RESTARTS = {
  "the peer's restart": ({ peer }) => peer.stop(),
  "the server's restart": ({ site }) => Effect.zipRight(site.stop, site.start),
  "a lost connection": ({ site }) => Effect.sync(() => site.pipes.at(-1).destroy()),
};

for (const [name, restart] of Object.entries(RESTARTS)) {
  testSession(
    `hand-over: confirming messages from before ${name} acknowledges no later one`,
    function* (rig) {
      const session = yield* rig.run({ ...DELIVERED, autoRestart: true });
      const before = yield* sendFrom(rig.peer, numbered(3));
      yield* take(session, 2);
      yield* moment;
      yield* restart(rig);
      yield* Effect.zipRight(moment, rig.peer.start);
      const after = yield* sendFrom(rig.peer, numbered(2, 3));
      assert.deepEqual(yield* take(session, 3), [numbered(3)[2], ...numbered(2, 3)]);
      yield* session.confirm(3);
      assert.deepEqual([yield* before, yield* after], [0, 0]);
      yield* session.confirm(2);
      assert.equal(yield* after, 2);
    },
    name.startsWith("the peer") ? undefined : ["server"],
  );
}

testSession(
  "autoRestart outlives the server: options return, sends wait, and nothing is resent",
  function* ({ board, site, peer }) {
    const session = yield* sessionOn(board, { autoRestart: true });
    yield* session.configure({ replyTimer: "9 seconds" });
    yield* Effect.all([session.start, peer.start], { concurrency: 2 });
    const causes = yield* causesOf(session);
    const receiving = yield* Effect.fork(session.receive);
    const flood = numbered(1030);
    const cut = yield* Effect.fork(Effect.flip(session.sendAll(flood)));
    yield* moment;
    yield* site.stop;
    const { reason, acknowledged, unconfirmed } = yield* Fiber.join(cut);
    assert.deepEqual([reason, acknowledged, unconfirmed], ["lost", 1024, flood.slice(1024)]);
    const waiting = yield* Effect.fork(session.send(flood[0]));
    yield* Effect.sleep("1 minute");
    assert.match((yield* session.health).message, /Cannot reach the server: connection refused/);
    assert.equal((yield* Effect.flip(session.statusReport))._tag, "BoardError");
    yield* site.start;
    assert.deepEqual(yield* take(peer, 1024), flood.slice(0, 1024));
    yield* Fiber.join(waiting);
    assert.deepEqual((yield* peer.receiveAll).at(-1), flood[0]);
    yield* peer.send(flood[1]);
    assert.deepEqual(yield* Fiber.join(receiving), flood[1]);
    assert.equal((yield* session.statusReport).options.replyTimer, "9 seconds");
    assert.deepEqual([causes[0], causes.includes("no-board"), causes.at(-1)], ["running", true, "running"]);
  },
  ["server"],
);

testSession(
  "a link that is stopped while its server is away stays stopped",
  function* ({ site, run }) {
    const session = yield* run({ autoRestart: true });
    yield* site.stop;
    yield* session.stop();
    assert.equal((yield* Effect.flip(session.receive)).reason, "stopped");
    yield* Effect.zipRight(site.start, Effect.sleep("5 seconds"));
    assert.equal((yield* session.statusReport).active, false);
    yield* session.start;
  },
  ["server"],
);

testSession(
  "without autoRestart, a lost server ends the session",
  function* ({ site, run }) {
    const session = yield* run();
    yield* Effect.zipRight(site.stop, site.start);
    assert.equal((yield* Effect.flip(session.receive)).reason, "lost");
    assert.equal(
      (yield* Stream.runCollect(session.healthChanges)).pipe(([health]) => health.cause),
      "no-board",
    );
  },
  ["server"],
);

testSession(
  "a session has its link's health, and the board has the session's label",
  function* ({ board, embedded, cable, peer }) {
    const session = yield* sessionOn(board, { label: "crane" });
    const causes = yield* causesOf(session);
    yield* Effect.timeoutOption(session.start, "10 seconds");
    const [{ health, owner }] = (yield* embedded.snapshot)[0].links;
    assert.deepEqual(yield* session.health, health);
    assert.match(owner, /^crane( \(memory:client\))?$/);
    yield* Effect.all([session.start, peer.start], { concurrency: 2 });
    assert.equal((yield* session.health).up, true);
    yield* Effect.zipRight(cable.setCarrier(false), moment);
    assert.deepEqual(
      [causes[0], causes[1], ...causes.slice(-2)],
      ["stopped", "silence", "running", "no-carrier"],
    );
  },
);

testSession("exception 138 gives the size and bufferSize", function* ({ embedded, peer, run }) {
  const session = yield* run();
  yield* sendFrom(peer, numbered(1, 0, 2000));
  const words = /a message of 2000 bytes, and bufferSize is 1024; raise it to 2000/;
  assert.match((yield* Effect.flip(session.receive)).message, words);
  assert.match((yield* session.health).message, words);
  assert.match((yield* embedded.snapshot)[0].links[0].recentExceptions[0].message, words);
});

testSession("an interrupted send tells its outcome", function* ({ run }) {
  const [session, messages, outcomes] = [yield* run(), numbered(1200), []];
  yield* Effect.timeoutOption(
    session.sendAll(messages, { onOutcome: (outcome) => outcomes.push(outcome) }),
    "5 seconds",
  );
  assert.deepEqual(outcomes, [{ acknowledged: 1024, unconfirmed: messages.slice(1024), transmitted: 64 }]);
});

testSession(
  "a board that cannot hand over is refused, and one that tells no health has it worked out",
  function* ({ board, cable, peer }) {
    const plain = {
      ...board,
      open: (options, client) => {
        const deaf = {
          receive: (packets) => client.receive(packets),
          drain: () => client.drain(),
          closed() {},
        };
        return Effect.map(board.open(options, deaf), (channel) => ({
          write: (packet) => channel.write(packet),
          pause() {},
          resume() {},
        }));
      },
    };
    assert.match(
      (yield* Effect.flip(Effect.scoped(sessionOn(plain, DELIVERED)))).message,
      /cannot do acknowledge/,
    );
    const session = yield* sessionOn(plain);
    yield* Effect.timeoutOption(session.start, "1 second");
    assert.deepEqual([(yield* session.health).up, (yield* session.health).cause], [false, "starting"]);
    yield* Effect.all([session.start, peer.start], { concurrency: 2 });
    assert.equal((yield* session.health).up, true);
    yield* Effect.zipRight(cable.setCarrier(false), moment);
    assert.equal((yield* session.health).cause, "no-carrier");
  },
  ["embedded"],
);
