import assert from "node:assert/strict";
import * as Effect from "effect/Effect";
import { attach, data, testBoard } from "../../test/board/support.ts";

const MAINT = { _tag: "MAINT", data: Uint8Array.of(1) };

/** A halted link refuses data, and takes Start Link. */
function* assertHalted(client) {
  assert.deepEqual(yield* client.send(), ["SEND_NORM_DATA -105"]);
  assert.equal((yield* client.start)[0], "SEND_BIND");
}

testBoard("129: seven NAKs in a row, and retrying goes on", function* ({ peer, run }) {
  const client = yield* run();
  yield* client.send();
  for (let naks = 1; naks <= 7; naks++) {
    yield* peer.send({ _tag: "NAK", resp: 0, reason: 2 });
    assert.deepEqual(yield* client.heard, naks === 7 ? ["RECV 129"] : []);
  }
  assert.deepEqual(peer.heard(), Array(8).fill("DATA"));
  yield* peer.send({ _tag: "ACK", resp: 1 });
  assert.deepEqual(yield* client.heard, ["RECV 7 x1"]);
});

testBoard("131: at each seventh REP, which repeats for ever at the reply timer", function* ({ peer, run }) {
  const client = yield* run();
  yield* client.send();
  yield* Effect.sleep("20.5 seconds");
  assert.deepEqual([yield* client.heard, peer.heard()], [[], ["DATA", ...Array(6).fill("REP")]]);
  yield* Effect.sleep("22 seconds");
  assert.deepEqual([yield* client.heard, peer.heard().length], [["RECV 131", "RECV 131"], 8]);
  yield* peer.send({ _tag: "ACK", resp: 1 });
  assert.deepEqual(yield* client.heard, ["RECV 7 x1"]);
});

testBoard(
  "133: no buffer draws NAK 8, and the message is taken when it comes again",
  function* ({ peer, run }) {
    const client = yield* run();
    client.channel.pause("data");
    yield* client.heard;
    yield* peer.send(data(1), data(2), data(3));
    assert.deepEqual([yield* client.heard, peer.heard().at(-1)], [["RECV 133"], "NAK 8"]);
    client.channel.resume();
    assert.deepEqual(yield* client.heard, ["RECV 0", "RECV 0"]);
    yield* peer.send(data(3));
    assert.deepEqual([yield* client.heard, client.all.at(-1).data[16]], [["RECV 0"], 3]);
  },
  { receiveBuffers: 2 },
);

testBoard("135 then 134: carrier goes, and its return halts the link", function* ({ cable, run }) {
  const client = yield* run();
  yield* client.send();
  yield* cable.setCarrier(false);
  assert.deepEqual(yield* client.heard, ["RECV 135"]);
  yield* cable.setCarrier(true);
  assert.deepEqual(yield* client.heard, ["RECV 134", "SEND_NORM_DATA -127"]);
  yield* assertHalted(client);
});

testBoard("carrier that first appears during start-up raises nothing", function* ({ board, cable, peer }) {
  yield* cable.setCarrier(false);
  const client = yield* attach(board);
  yield* client.start;
  yield* cable.setCarrier(true);
  yield* peer.send({ _tag: "STACK" });
  assert.deepEqual(yield* client.heard, ["RECV 9"]);
});

testBoard(
  "136: STRT halts a running link, after its messages and before each write's -127",
  function* ({ peer, run }) {
    const client = yield* run();
    for (let write = 0; write < 9; write++) yield* client.send();
    yield* peer.send({ _tag: "ACK", resp: 1 }, data(1), { _tag: "STRT" });
    const heard = yield* client.heard;
    assert.deepEqual(heard, ["RECV 7 x1", "RECV 0", "RECV 136", ...Array(8).fill("SEND_NORM_DATA -127")]);
    assert.equal(client.all.at(-1).usProtXParms[0], 1, "the ninth never reached the line");
    assert.equal(client.all.at(-8).usProtXParms[0], 0);
    yield* assertHalted(client);
  },
);

testBoard("138: a message beyond the buffer draws NAK 16 and halts", function* ({ peer, run }) {
  const client = yield* run();
  yield* peer.send(data(1, 1024), data(2, 1025));
  assert.deepEqual([yield* client.heard, peer.heard().at(-1)], [["RECV 0", "RECV 138"], "NAK 16"]);
  yield* assertHalted(client);
});

testBoard(
  "138 and -146: a message beyond the client's buffer is never acknowledged",
  function* ({ peer, run }) {
    const client = yield* run({ maxDataLength: 116 });
    yield* peer.send(data(1, 101));
    assert.deepEqual([yield* client.heard, peer.heard()], [["RECV 0 -146", "RECV 138"], ["NAK 16"]]);
  },
);

for (const maintenance of ["none", "off"]) {
  testBoard(
    `140: a maintenance message halts a link whose state is ${maintenance}`,
    function* ({ board, peer }) {
      const client = yield* attach(board);
      yield* client.configure({ maintenance });
      yield* client.start;
      yield* peer.send({ _tag: "STACK" }, MAINT);
      assert.deepEqual(yield* client.heard, ["RECV 9", "RECV 140"]);
      yield* assertHalted(client);
    },
  );
}

testBoard(
  "201 and 200: maintenance mode carries its own messages, warns of data and halts on control",
  function* ({ board, peer }) {
    const client = yield* attach(board);
    yield* client.configure({ maintenance: "on" });
    assert.deepEqual(yield* client.start, ["SEND_BIND", "RECV 9"]);
    assert.deepEqual([yield* client.send(), peer.heard()], [["RECV 7 x1"], ["MAINT"]]);
    yield* peer.send(MAINT, data(1));
    assert.deepEqual(yield* client.heard, ["RECV 0", "RECV 201"]);
    for (const [_tag, type] of Object.entries({ ACK: 1, NAK: 2, REP: 3, STRT: 6, STACK: 8 })) {
      yield* peer.send({ _tag, resp: 0, num: 0, reason: 1 });
      assert.deepEqual(yield* client.heard, [`RECV 200 x${type}`]);
      yield* assertHalted(client);
    }
  },
);
