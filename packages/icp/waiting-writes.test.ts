import assert from "node:assert/strict";
import * as Effect from "effect/Effect";
import { C, testBoard } from "../../test/board/support.ts";

const write = (client, size = 984) =>
  client.post(C.DLI_ICP_CMD_WRITE, C.DLI_PROT_SEND_NORM_DATA, { data: new Uint8Array(16 + size) });

/** Runs of the same packet, as `[packet, count]`. */
const runs = (heard) =>
  heard.reduce((all, next) => {
    if (all.at(-1)?.[0] === next) all.at(-1)[1]++;
    else all.push([next, 1]);
    return all;
  }, []);

testBoard(
  "Stop Link gets by thousands of waiting writes at once, and each has its outcome",
  function* ({ run }) {
    const client = yield* run();
    for (let count = 0; count < 3000; count++) write(client, 1);
    assert.deepEqual(runs(yield* client.stop()), [
      ["SEND_UNBIND", 1],
      ["SEND_NORM_DATA -127", 3000],
      ["RECV 11", 1],
    ]);
    assert.equal(
      client.all.filter(({ iICPStatus, usProtXParms }) => iICPStatus < 0 && usProtXParms[0] === 0).length,
      7,
    );
  },
);

testBoard(
  "-145: a writer that goes on past all room loses only the end of its stream, and can still stop and start",
  function* ({ embedded, peer, run }) {
    const client = yield* run();
    let wasAskedToPause = false;
    for (let count = 0; count < 2150; count++) wasAskedToPause = !write(client, 4096) || wasAskedToPause;
    assert.ok(wasAskedToPause);
    yield* Effect.sleep("15 seconds");
    for (const resp of [7, 14]) yield* peer.send({ _tag: "ACK", resp });
    // There is room again, but this one would follow a hole.
    write(client, 1);
    assert.deepEqual(runs(yield* client.stop()), [
      ["RECV 7 x7", 2],
      ["SEND_UNBIND", 1],
      ["SEND_NORM_DATA -127", 64 + 2049 - 14],
      ["SEND_NORM_DATA -145", 2151 - 64 - 2049],
      ["RECV 11", 1],
    ]);
    const { buffers } = (yield* embedded.snapshot)[0];
    assert.equal(buffers.free, buffers.total);
    yield* client.start;
    yield* peer.send({ _tag: "STACK" });
    yield* client.send();
    yield* peer.send({ _tag: "ACK", resp: 1 });
    assert.deepEqual(yield* client.heard, ["RECV 7 x1"]);
  },
  { bufferSize: 4136 },
);

testBoard(
  "a writer that ignores its refusals has its link stopped, so that they do not pile up",
  function* ({ cable, run }) {
    const client = yield* run();
    Object.assign(cable.a.traits, { maxMessageSize: 10 });
    write(client, 10);
    write(client, 11);
    for (let count = 0; count < 16_384; count++) if (!write(client, 1)) yield* Effect.sleep(1);
    assert.deepEqual(runs(yield* client.heard), [
      ["SEND_NORM_DATA -127", 1],
      ["SEND_NORM_DATA -122", 1],
      ["SEND_NORM_DATA -145", 16_384],
      ["RECV 11", 1],
    ]);
  },
);
