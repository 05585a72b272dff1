import assert from "node:assert/strict";
import { bufferReportLayout, decodeStatusReport, encodeFrame, statisticsReportLayout } from "@ddcmp/codec";
import * as Effect from "effect/Effect";
import { attach, C, data, testBoard } from "../../test/board/support.ts";

const statusOf = (client) =>
  Effect.map(
    client.command(C.DLI_PROT_GET_STATUS_REPORT),
    () => decodeStatusReport(client.all.at(-1).data, "little").right,
  );

testBoard("-104: a link has one session, until it detaches or its channel closes", function* ({ board }) {
  yield* Effect.scoped(
    Effect.gen(function* () {
      const first = yield* attach(board);
      assert.equal((yield* attach(board)).attached, "ATTACH -104");
      assert.deepEqual(yield* first.detach, ["DETACH"]);
      assert.equal((yield* attach(board)).attached, "ATTACH");
    }),
  );
  assert.equal((yield* attach(board)).attached, "ATTACH");
});

testBoard("-105: an unknown command, or data for a stopped link", function* ({ board }) {
  const client = yield* attach(board);
  assert.deepEqual(yield* client.command(999), ["999 -105"]);
  assert.deepEqual(yield* client.request(999, C.DLI_PROT_SEND_BIND), ["SEND_BIND -105"]);
  assert.deepEqual(yield* client.send(), ["SEND_NORM_DATA -105"]);
});

testBoard("-117: Start or Configure on an active link", function* ({ run }) {
  const client = yield* run();
  assert.deepEqual(
    [yield* client.start, yield* client.configure({})],
    [["SEND_BIND -117"], ["CFG_LINK -117"]],
  );
});

testBoard("-122: a bad option, link, session or length, which changes nothing", function* ({ board, peer }) {
  assert.equal((yield* attach(board, 16)).attached, "ATTACH -122");
  const client = yield* attach(board);
  const before = yield* statusOf(client);
  const words = [
    { baud_rate: 11 },
    { clock_source: 2 },
    { reply_tmr_sec: 0 },
    { line_mode: 2 },
    { version: 4 },
    { eia: 1 },
    { maint_state: 3 },
    { baud_rate: 8, line_mode: 1 },
  ];
  for (const bad of words) assert.deepEqual(yield* client.configure({ rate: 300 }, bad), ["CFG_LINK -122"]);
  assert.deepEqual(yield* client.command(C.DLI_PROT_CFG_LINK, { data: new Uint8Array(18) }), [
    "CFG_LINK -122",
  ]);
  assert.deepEqual(yield* statusOf(client), before);
  for (const fields of [{ usProtSessionID: 99 }, { usProtLinkID: 1 }])
    assert.deepEqual(yield* client.command(C.DLI_PROT_GET_BUF_REPORT, fields), ["GET_BUF_REPORT -122"]);
  yield* client.start;
  yield* peer.send({ _tag: "STACK" });
  yield* client.heard;
  for (const size of [0, 985]) assert.deepEqual(yield* client.send(size), ["SEND_NORM_DATA -122"]);
  assert.deepEqual(yield* client.send(984), []);
});

testBoard(
  "a write with no buffer waits for one, and a refusal keeps its place among the outcomes",
  function* ({ peer, run }) {
    const client = yield* run();
    for (const size of [1, 1, 0, 1]) assert.deepEqual(yield* client.send(size), []);
    assert.deepEqual(peer.heard(), ["DATA", "DATA"]);
    yield* peer.send({ _tag: "ACK", resp: 2 });
    assert.deepEqual([yield* client.heard, peer.heard()], [["RECV 7 x2", "SEND_NORM_DATA -122"], ["DATA"]]);
  },
  { sendBuffers: 2 },
);

testBoard(
  "-146: a report too large for the client, whose figures are kept",
  function* ({ embedded, peer, run }) {
    const client = yield* run({ maxDataLength: 20 });
    yield* peer.send(data(1));
    assert.deepEqual(yield* client.command(C.DLI_PROT_CLR_STATISTICS), ["RECV 0", "CLR_STATISTICS -146"]);
    assert.equal((yield* embedded.snapshot)[0].links[0].status.counters.messagesReceived, 1);
  },
);

testBoard(
  "Start raises DTR; Stop answers each write with -127 and drops DTR unless told not to",
  function* ({ cable, run }) {
    assert.equal(cable.a.dtr(), false);
    const client = yield* run();
    yield* client.send();
    assert.deepEqual(
      [yield* client.stop(1), cable.a.dtr()],
      [["SEND_UNBIND", "SEND_NORM_DATA -127", "RECV 11"], true],
    );
    assert.deepEqual([yield* client.stop(0), cable.a.dtr()], [["SEND_UNBIND", "RECV 11"], false]);
  },
);

testBoard(
  "options have their defaults, set the line's rate, and outlive the session",
  function* ({ board, cable }) {
    const first = yield* attach(board);
    const defaults = {
      rate: 9600,
      clockSource: "external",
      replyTimer: "3 seconds",
      lineMode: "sync",
      electricalInterface: "EIA-232",
      maintenance: "none",
    };
    assert.deepEqual(yield* statusOf(first), {
      active: false,
      remoteActive: false,
      leadingSyncs: 8,
      options: defaults,
    });
    const options = {
      rate: 38_400,
      clockSource: "internal",
      replyTimer: "65535 seconds",
      lineMode: "async",
      electricalInterface: "V.35",
      maintenance: "off",
    };
    assert.deepEqual(yield* first.configure({ ...options, version: "I2" }), ["CFG_LINK"]);
    assert.equal(cable.a.status().rate, 38_400);
    yield* first.detach;
    const second = yield* attach(board);
    yield* second.start;
    assert.deepEqual(yield* statusOf(second), {
      active: true,
      remoteActive: false,
      leadingSyncs: 0,
      options,
    });
  },
);

testBoard(
  "the statistics count what crossed the line, and Start Link clears them",
  function* ({ peer, run }) {
    const client = yield* run();
    const damaged = (at) => encodeFrame(data(2, 20)).map((byte, index) => (index === at ? byte ^ 1 : byte));
    yield* client.send();
    for (const reason of [1, 2, 2, 8, 9, 16, 17])
      yield* Effect.zipRight(peer.send({ _tag: "NAK", resp: 0, reason }), Effect.sleep(100));
    yield* Effect.sleep("3 seconds");
    for (const frame of [data(1), damaged(12), damaged(3), { _tag: "REP", num: 1 }]) yield* peer.send(frame);
    const statistics = client.report(C.DLI_PROT_GET_STATISTICS_REPORT, statisticsReportLayout);
    assert.deepEqual(Object.values(yield* statistics), [1, 2, 1, 1, 0, 1, 1, 1, 0, 1, 0, 1, 0, 1, 1, 1]);
    yield* client.stop();
    yield* client.start;
    assert.deepEqual(Object.values(yield* statistics), Array(16).fill(0));
  },
);

testBoard(
  "the buffer report follows a real pool, and counts as free only what a write can use",
  function* ({ peer, run }) {
    const client = yield* run();
    const buffers = Effect.map(client.report(C.DLI_PROT_GET_BUF_REPORT, bufferReportLayout), Object.values);
    assert.deepEqual(yield* buffers, [1024, 64, 0, 0, 0, 0, 0]);
    client.channel.pause("data");
    for (let write = 0; write < 10; write++) yield* client.send();
    yield* peer.send(data(1), data(2));
    assert.deepEqual(yield* buffers, [1024, 54, 0, 3, 2, 7, 0]);
    yield* client.stop();
    client.channel.resume();
    assert.deepEqual(yield* buffers, [1024, 64, 0, 0, 0, 0, 0]);
  },
);

testBoard("Configure Link takes 32 bytes or more", function* ({ board }) {
  const client = yield* attach(board);
  const words = [5, 1, 7, 1, 0, 0, 40, 0, 1].flatMap((word) => [word, 0]);
  const sized = (length) => Uint8Array.from({ length }, (_, at) => (at < 16 ? 0 : (words[at - 16] ?? 0xee)));
  for (const [length, maintenance] of [
    [32, "none"],
    [34, "off"],
    [33, "none"],
    [1000, "off"],
  ]) {
    assert.deepEqual(yield* client.command(C.DLI_PROT_CFG_LINK, { data: sized(length) }), ["CFG_LINK"]);
    const { options } = yield* statusOf(client);
    assert.deepEqual([options.replyTimer, options.maintenance], ["7 seconds", maintenance]);
  }
  assert.deepEqual(yield* client.command(C.DLI_PROT_CFG_LINK, { data: sized(31) }), ["CFG_LINK -122"]);
});

testBoard(
  "a link's own window replaces the board's",
  function* ({ peer, run }) {
    const client = yield* run();
    for (let write = 0; write < 4; write++) yield* client.send();
    assert.deepEqual(peer.heard(), ["DATA", "DATA"]);
  },
  { windows: { 0: 2 } },
);

testBoard(
  "a link left starting for a week with writes waiting does not grow",
  function* ({ board, embedded, peer }) {
    const client = yield* attach(board);
    yield* client.start;
    for (let write = 0; write < 20; write++) yield* client.send();
    const before = (yield* embedded.snapshot)[0].buffers;
    for (let day = 0; day < 7; day++) {
      yield* Effect.sleep("1 day");
      assert.ok(Math.abs(peer.heard().length - 28_800) <= 1);
    }
    assert.deepEqual([yield* client.heard, (yield* embedded.snapshot)[0].buffers], [[], before]);
    yield* peer.send({ _tag: "STACK" });
    assert.deepEqual([yield* client.heard, peer.heard()], [["RECV 9"], Array(7).fill("DATA")]);
  },
  {},
  // Watching an idle connection for a week would cost more than the link does.
  { stallTimeout: "1 hour", silenceTimeout: "1 hour" },
);
