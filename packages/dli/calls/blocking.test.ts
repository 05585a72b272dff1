import assert from "node:assert/strict";
import { test } from "node:test";
import { decodeStatusReport, defaultCodes, statisticsReportLayout } from "@ddcmp/codec";
import * as Effect from "effect/Effect";
import {
  assertFails,
  createDli,
  K,
  openLink,
  startBoth,
  startServer,
  statusOf,
  testInBothPlaces,
  withConfig,
} from "../../../test/dli/support.ts";
import { until } from "../../../test/support/until.ts";
import { dliOptArgs, dliPointer } from "../mod.ts";

const C = defaultCodes;

testInBothPlaces(
  "with no read queued nothing is dropped: the peer is held back",
  {},
  async ({ dli, file }) => {
    dli.dlInit(file);
    const [near, far] = await startBoth(dli);
    const total = 1500;
    let [written, acknowledged] = [0, 0];
    const writing = (async () => {
      while (acknowledged < total) {
        for (; written < total && written - acknowledged < 32; written++)
          await near.send(written >> 8, written);
        const { iProtModifier, usProtSequence, iICPStatus } = await near.read();
        assert.equal(iICPStatus, 0);
        if (iProtModifier === 7) acknowledged += usProtSequence >> 8;
      }
    })();
    await until(async () => {
      const before = acknowledged;
      // One long wait could pass on a busy machine with no turn for the link.
      for (let turns = 0; turns < 40; turns++) await new Promise((resolve) => setTimeout(resolve, 5));
      return before > 0 && before === acknowledged;
    });
    assert.ok(acknowledged < total / 2, `${acknowledged} were taken`);
    const modifiers = new Set();
    for (let next = 0; next < total; ) {
      const { iProtModifier, data } = await far.read();
      modifiers.add(iProtModifier);
      if (iProtModifier === 0) assert.equal((data[16] << 8) | data[17], next++);
    }
    await writing;
    assert.deepEqual([...modifiers].sort(), [0, 133]);
  },
);

testInBothPlaces(
  "a short read cuts a report, but keeps a message for a longer one",
  {},
  async ({ dli, file }) => {
    dli.dlInit(file);
    const [near, far] = await startBoth(dli);
    await far.write(C.DLI_ICP_CMD_WRITE, C.DLI_PROT_GET_STATISTICS_REPORT);
    assert.equal((await far.read(10)).data.length, 10);
    await near.send(1, 2, 3);
    await assertFails(
      dli,
      dli.dlRead(far.id, dliPointer(), 18, dliOptArgs()),
      "DLI_READ_ERR_OVERFLOW",
      /needs a read of 19 bytes/,
    );
    assert.equal(statusOf(dli, far.id).iNextLength, 19);
    assert.deepEqual([...(await far.read(19)).data.subarray(16)], [1, 2, 3]);
  },
);

testInBothPlaces(
  "buffers are counted, and a read can borrow one",
  { main: "maxBuffers = 2; maxBufSize = 1200;" },
  async ({ dli, file }) => {
    await assertFails(dli, dli.dlBufAlloc(1), "DLI_CALL_ERR_NEVER_INIT");
    dli.dlInit(file);
    await assertFails(dli, dli.dlBufAlloc(1201), "DLI_BUFA_ERR_SIZE_EXCEEDED");
    const link = await openLink(dli, 0);
    const [own, borrowed] = [dli.dlBufAlloc(1200), dliPointer()];
    const reading = dli.dlRead(link.id, borrowed, 100, dliOptArgs());
    await assertFails(dli, dli.dlBufAlloc(1), "DLI_BUFA_ERR_NO_BUFS");
    await link.write(C.DLI_ICP_CMD_WRITE, C.DLI_PROT_GET_BUF_REPORT);
    assert.equal(await reading, 14);
    assert.equal(dli.dlBufFree(borrowed.value), borrowed.value);
    await assertFails(dli, dli.dlBufFree(borrowed.value), "DLI_BUFF_ERR_ALREADY_FREE");
    await assertFails(dli, dli.dlBufFree(new Uint8Array(1)), "DLI_BUFF_ERR_NONE_ALLOC");
    await assertFails(dli, dli.dlBufFree(null), "DLI_BUFF_ERR_NONE_ALLOC");
    dli.dlRead(link.id, dliPointer(own), 100, dliOptArgs());
    await assertFails(dli, dli.dlBufFree(own), "DLI_BUFF_ERR_IN_USE");
    const config = {};
    dli.dlPoll(0, K.DLI_POLL_GET_SYS_CFG, null, null, config);
    assert.deepEqual(
      [config.iMaxBuffers, config.iMaxBufSize, config.iBufsUsed, config.iOpenSessions],
      [2, 1200, 1, 1],
    );
  },
);

testInBothPlaces(
  "dlSyncSelect tells which sessions have something, even in a tight loop",
  {},
  async ({ dli, file }) => {
    dli.dlInit(file);
    const [near, far] = [await openLink(dli, 0), await openLink(dli, 1)];
    const [ids, statuses] = [[near.id, far.id], []];
    assert.deepEqual([await dli.dlSyncSelect(2, ids, statuses), statuses], [0, [0, 0]]);
    await far.write(C.DLI_ICP_CMD_WRITE, C.DLI_PROT_GET_BUF_REPORT);
    for (let tries = 0; tries < 1e6 && (await dli.dlSyncSelect(2, ids, statuses)) === 0; tries++);
    assert.deepEqual(statuses, [0, 1]);
    await assertFails(dli, dli.dlSyncSelect(1, [99], statuses), "DLI_CALL_ERR_INVALID_ID");
  },
);

testInBothPlaces(
  "a normal close refuses while a read waits; a forced one cancels it and frees the link",
  {},
  async ({ dli, file, notices }) => {
    dli.dlInit(file);
    const [near, far] = await startBoth(dli);
    await near.send(1);
    await near.read();
    const reading = dli.dlRead(near.id, dliPointer(), 100, dliOptArgs());
    await assertFails(dli, dli.dlClose(near.id, K.DLI_CLOSE_NORMAL), "DLI_CLOS_ERR_Q_NOT_EMPTY");
    const closing = dli.dlClose(near.id, K.DLI_CLOSE_FORCE);
    await assertFails(dli, reading, "DLI_IO_ERR_IO_CANCELLED");
    assert.deepEqual([await closing, await dli.dlClose(far.id, K.DLI_CLOSE_NORMAL)], [K.OK, K.OK]);
    assert.equal(notices.at(-1), "Session ICP0link1 closed with 1 unread message(s)");
    assert.equal(statusOf(dli, near.id).iSessStatus, K.DLI_STATUS_CLOSED);
    await assertFails(dli, dli.dlRead(near.id, dliPointer(), 1, dliOptArgs()), "DLI_CALL_ERR_INVALID_ID");
    assert.equal((await openLink(dli, 0)).attached.iICPStatus, 0);
  },
);

testInBothPlaces("dlControl stops the links and restores their options", {}, async ({ dli, file }) => {
  dli.dlInit(file);
  const link = await openLink(dli, 0);
  const config = new Uint8Array([
    ...Array(16).fill(0),
    2,
    0,
    1,
    0,
    9,
    0,
    1,
    0,
    0,
    0,
    0,
    0,
    0x28,
    0,
    0,
    0,
    0,
    0,
  ]);
  await link.ask(C.DLI_ICP_CMD_WRITE, C.DLI_PROT_CFG_LINK, config);
  await link.ask(C.DLI_ICP_CMD_BIND, C.DLI_PROT_SEND_BIND);
  const status = async () => {
    const { active, options } = decodeStatusReport(
      (await link.ask(C.DLI_ICP_CMD_WRITE, C.DLI_PROT_GET_STATUS_REPORT)).data,
      "little",
    ).right;
    return [active, options.rate, options.lineMode];
  };
  assert.deepEqual(await status(), [true, 1200, "async"]);
  assert.equal(await dli.dlControl("ICP0link1", K.DLI_CTRL_RESET_ICP), K.OK, dli.dlerrmsg);
  assert.equal((await link.read()).iProtModifier, 11);
  assert.deepEqual(await status(), [false, 9600, "sync"]);
});

testInBothPlaces(
  "iICPStatus follows each read, and an expedited write is served",
  {},
  async ({ dli, file }) => {
    dli.dlInit(file);
    const [near, far] = [await openLink(dli, 0), await openLink(dli, 1)];
    const seen = [near, far].map(async ({ id }) => {
      await dli.dlRead(id, dliPointer(), 64, dliOptArgs());
      return dli.iICPStatus;
    });
    await Promise.all([
      near.write(C.DLI_ICP_CMD_WRITE, 1234),
      far.write(C.DLI_ICP_CMD_WRITE, C.DLI_PROT_CLR_STATISTICS, null, K.DLI_WRITE_EXPEDITE),
    ]);
    assert.deepEqual(await Promise.all(seen), [-105, 0]);
    assert.equal(
      (await far.ask(C.DLI_ICP_CMD_WRITE, C.DLI_PROT_CLR_STATISTICS, null, K.DLI_WRITE_EXPEDITE)).data.length,
      statisticsReportLayout.size,
    );
  },
);

testInBothPlaces("bad calls fail with their cause, and none throws", {}, async ({ dli, file }) => {
  await assertFails(dli, dli.dlOpen("x"), "DLI_CALL_ERR_NEVER_INIT");
  await assertFails(
    dli,
    dli.dlInit(`${file}-missing`),
    "DLI_INIT_ERR_CFG_LOAD_FAILED",
    /dli-missing.*no such file/,
  );
  assert.equal(dli.dlInit(`${file}.bin`), K.OK);
  await assertFails(dli, dli.dlInit(file), "DLI_INIT_ERR_ALREADY_INIT");
  await assertFails(dli, dli.dlOpen("link9"), "DLI_OPEN_ERR_UNKNOWN_SESSION", /ICP0link0, ICP0link1/);
  const id = await dli.dlOpen("icp0LINK0");
  const [buffer, args, NORMAL] = [new Uint8Array(4), dliOptArgs(), K.DLI_WRITE_NORMAL];
  await assertFails(dli, dli.dlWrite(id, buffer, 4, NORMAL, null), "DLI_WRIT_ERR_NO_OPTARG");
  await assertFails(dli, dli.dlRead(id, dliPointer(), 4, null), "DLI_READ_ERR_NO_OPTARG");
  for (const [call, message] of [
    [() => dli.dlWrite(id, buffer, 5, NORMAL, args), /iBufLen must be from 0 to 4, not 5/],
    [() => dli.dlWrite(id, "text", 4, NORMAL, args), /a Uint8Array/],
    [() => dli.dlWrite(id, buffer, 4, 9, args), /iWritePriority/],
    [() => dli.dlWrite(id, buffer, 4, NORMAL, { usProtLinkId: 1 }), /usProtLinkId/],
    [() => dli.dlWrite(id, buffer, 4, NORMAL, { usProtCommand: undefined }), /usProtCommand/],
    [() => dli.dlWrite(id, buffer, 4, NORMAL, { usFWPacketType: C.FW_CONTROL }), /FW_DATA/],
    [() => dli.dlRead(id, buffer, 4, args), /dliPointer/],
    [() => dli.dlRead(id, dliPointer(buffer), -1, args), /iBufLen/],
    [() => dli.dlPoll(id, 99), /iPollType/],
    [() => dli.dlClose(id, 99), /iCloseMode/],
    [() => dli.dlControl("ICP0link0", 99), /iCommand/],
  ])
    await assertFails(dli, call(), "DLI_CALL_ERR_INVALID_ARG", message);
  assert.equal(createDli().dlerrno, 0);
  assert.equal(await dli.dlTerm(), K.OK);
  assert.equal(dli.dlInit(file), K.OK);
});

test("when the server goes, what had arrived is read, and then each call fails clearly", () =>
  withConfig("server", {}, async (file, server) => {
    const dli = createDli();
    dli.dlInit(file);
    const [near, far] = await startBoth(dli);
    await near.send(7);
    await near.read();
    const waiting = dli.dlRead(near.id, dliPointer(), 100, dliOptArgs());
    const failed = assertFails(dli, waiting, "DLI_IO_ERR_SESSION_LOST", /server at 127\.0\.0\.1/);
    await server.stop();
    await failed;
    assert.equal((await far.read()).data[16], 7);
    await assertFails(dli, dli.dlRead(far.id, dliPointer(), 100, dliOptArgs()), "DLI_IO_ERR_SESSION_LOST");
    await assertFails(dli, dli.dlWrite(far.id, null, 0, K.DLI_WRITE_NORMAL, {}), "DLI_IO_ERR_SESSION_LOST");
    await assertFails(
      dli,
      dli.dlOpen("ICP0link0"),
      "DLI_OPEN_ERR_FAILED",
      /Cannot reach the server at .*refused/,
    );
    const again = await startServer({ port: server.port });
    await startBoth(dli);
    await dli.dlTerm();
    await again.stop();
  }));

test("a server-resident program uses the server's board with no socket", () =>
  withConfig("server", {}, async (file, server) => {
    const dli = createDli({ board: server.boards });
    dli.dlInit(file);
    await startBoth(dli);
    assert.equal(Effect.runSync(server.status).connections, 0);
    assert.equal(Effect.runSync(server.boards.snapshot)[0].links[0].owner, "DLI session ICP0link0");
    await dli.dlTerm();
  }));

testInBothPlaces(
  "a site's codes are used throughout",
  { main: "DLI_ICP_CMD_ATTACH = 77;", server: { board: { codes: { ...C, DLI_ICP_CMD_ATTACH: 77 } } } },
  async ({ dli, file }) => {
    dli.dlInit(file);
    const { attached } = await openLink(dli, 0);
    assert.deepEqual([attached.usICPCommand, attached.iICPStatus], [77, 0]);
  },
);

test("line and window reach the embedded board, and a bad line fails the open", () =>
  withConfig("embedded", { session: 'line = "sim:dli-test?delay=1h"; window = 2;' }, async (file) => {
    const notices = [];
    const [first, second] = [0, 1].map(() => createDli({ onNotice: (notice) => notices.push(notice) }));
    first.dlInit(file);
    second.dlInit(file);
    await openLink(first, 0);
    await assertFails(
      second,
      second.dlOpen("ICP0link0"),
      "DLI_OPEN_ERR_FAILED",
      /Both ends of sim:dli-test are in use/,
    );
    assert.deepEqual(notices, []);
    await Promise.all([first.dlTerm(), second.dlTerm()]);
  }));

testInBothPlaces("a frozen argument fails its own call, and loses nothing", {}, async ({ dli, file }) => {
  dli.dlInit(file);
  const [near, far] = await startBoth(dli);
  await near.send(42);
  await until(() => statusOf(dli, far.id).iUnread === 1);
  for (const call of [
    () => dli.dlRead(far.id, Object.freeze(dliPointer()), 100, dliOptArgs()),
    () => dli.dlRead(far.id, dliPointer(), 100, Object.freeze(dliOptArgs())),
    () => dli.dlSyncSelect(1, [far.id], Object.freeze([])),
  ]) {
    assert.equal(await call(), K.ERROR);
    assert.match(dli.dlerrmsg, /writable/);
  }
  assert.equal((await far.read()).data.at(-1), 42);
});

testInBothPlaces("an ID from before dlTerm reaches no later session", {}, async ({ dli, file }) => {
  dli.dlInit(file);
  const stale = await dli.dlOpen("ICP0link0");
  await dli.dlTerm();
  dli.dlInit(file);
  assert.equal(await dli.dlOpen("ICP0link1"), stale + 1);
  await assertFails(dli, dli.dlClose(stale, K.DLI_CLOSE_FORCE), "DLI_CALL_ERR_INVALID_ID");
});
