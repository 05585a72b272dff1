import assert from "node:assert/strict";
import { test } from "node:test";
import { defaultCodes } from "@ddcmp/codec";
import {
  assertFails,
  createDli,
  K,
  statusOf,
  testInBothPlaces,
  withConfig,
} from "../../../test/dli/support.ts";
import { until } from "../../../test/support/until.ts";
import { dliOptArgs, dliPointer } from "../mod.ts";

const C = defaultCodes;
const ALWAYS = { session: 'asyncIO = "yes"; alwaysQIO = "yes";' };
const attach = () => dliOptArgs({ usICPCommand: C.DLI_ICP_CMD_ATTACH, usProtCommand: C.DLI_ICP_CMD_ATTACH });
const untilReady = (dli, id) => until(() => statusOf(dli, id).iSessStatus === K.DLI_STATUS_READY);

testInBothPlaces(
  "both handlers run once for each open, write, read and close",
  ALWAYS,
  async ({ dli, file }) => {
    const calls = [];
    dli.dlInit(file, "block", (block) => calls.push(`main ${block}`));
    const id = dli.dlOpen("ICP0link0", (block, session) => calls.push(`own ${block} ${session}`));
    assert.deepEqual(
      [id, dli.dlerrno, statusOf(dli, id).iSessStatus],
      [0, K.EWOULDBLOCK, K.DLI_STATUS_OPENING],
    );
    await assertFails(
      dli,
      dli.dlWrite(id, null, 0, K.DLI_WRITE_NORMAL, attach()),
      "DLI_CALL_ERR_INVALID_STATE",
    );
    await until(() => calls.length === 2);

    const [buffer, readArgs, writeArgs] = [new Uint8Array(20), dliOptArgs(), attach()];
    await assertFails(dli, dli.dlPoll(id, K.DLI_POLL_READ_COMPLETE), "DLI_POLL_ERR_QEMPTY");
    await assertFails(dli, dli.dlRead(id, dliPointer(buffer), 20, readArgs), "EWOULDBLOCK");
    await assertFails(dli, dli.dlPoll(id, K.DLI_POLL_READ_COMPLETE), "DLI_POLL_ERR_READ_NOT_COMPLETE");
    assert.equal(dli.dlWrite(id, null, 0, K.DLI_WRITE_NORMAL, writeArgs), K.ERROR);
    assert.equal(calls.length, 2, "no handler runs inside a call");
    await until(() => calls.length === 6);

    const [ppBuf, piBufLen, ppArgs] = [dliPointer(), dliPointer(), dliPointer()];
    assert.equal(dli.dlPoll(id, K.DLI_POLL_WRITE_COMPLETE, ppBuf, piBufLen, null, ppArgs), K.OK);
    assert.equal(ppArgs.value, writeArgs);
    assert.equal(dli.dlPoll(id, K.DLI_POLL_READ_COMPLETE, ppBuf, piBufLen, null, ppArgs), K.OK);
    assert.ok(ppBuf.value === buffer && ppArgs.value === readArgs && readArgs.usProtSessionID > 0);

    await assertFails(dli, dli.dlClose(id, K.DLI_CLOSE_NORMAL), "EWOULDBLOCK");
    await until(() => calls.length === 8);
    assert.equal(statusOf(dli, id).iSessStatus, K.DLI_STATUS_CLOSED);
    assert.deepEqual(calls, Array(4).fill(["own block 0", "main block"]).flat());
    await assertFails(dli, dli.dlPoll(id, K.DLI_POLL_READ_COMPLETE), "DLI_POLL_ERR_INVALID_STATE");
  },
);

testInBothPlaces(
  "without alwaysQIO, a call that finishes at once gives its own result",
  { session: 'asyncIO = "yes";' },
  async ({ dli, file }) => {
    let calls = 0;
    dli.dlInit(file, null, () => calls++);
    const id = dli.dlOpen("ICP0link0");
    await until(() => calls === 1);
    assert.equal(dli.dlWrite(id, new Uint8Array(3), 3, K.DLI_WRITE_NORMAL, attach()), 3);
    await until(() => statusOf(dli, id).iUnread === 1);
    const args = dliOptArgs();
    assert.deepEqual([dli.dlRead(id, dliPointer(), 10, args), args.usICPCommand], [0, C.DLI_ICP_CMD_ATTACH]);
    await new Promise((resolve) => setTimeout(resolve, 20));
    assert.equal(calls, 1);
  },
);

testInBothPlaces(
  "a cancel takes back a waiting read, and never a finished one",
  ALWAYS,
  async ({ dli, file }) => {
    dli.dlInit(file);
    const id = dli.dlOpen("ICP0link0");
    await untilReady(dli, id);
    const buffers = [0, 1, 2].map(() => new Uint8Array(8));
    for (const buffer of buffers) dli.dlRead(id, dliPointer(buffer), 8, dliOptArgs());
    dli.dlWrite(id, null, 0, K.DLI_WRITE_NORMAL, attach());
    await until(() => statusOf(dli, id).iQReadDone === 1);
    await assertFails(
      dli,
      dli.dlPoll(id, K.DLI_POLL_READ_CANCEL, dliPointer(buffers[0])),
      "DLI_POLL_ERR_QEMPTY",
    );
    assert.equal(dli.dlPoll(id, K.DLI_POLL_READ_CANCEL, dliPointer(buffers[2])), K.OK);
    const oldest = dliPointer();
    assert.equal(dli.dlPoll(id, K.DLI_POLL_READ_CANCEL, oldest), K.OK);
    assert.equal(oldest.value, buffers[1]);
    assert.equal(dli.dlPoll(id, K.DLI_POLL_READ_COMPLETE), K.OK);
  },
);

test("writes wait when the program never reads; an expedited one goes first, and one can be cancelled", () =>
  withConfig("embedded", ALWAYS, async (file) => {
    const dli = createDli({ onNotice: () => {} });
    dli.dlInit(file);
    const id = dli.dlOpen("ICP0link0");
    await untilReady(dli, id);
    const write = (usProtCommand, priority = K.DLI_WRITE_NORMAL, buffer = null) =>
      dli.dlWrite(id, buffer, 0, priority, { usICPCommand: C.DLI_ICP_CMD_WRITE, usProtCommand });
    await until(() => {
      while (dli.dlPoll(id, K.DLI_POLL_WRITE_COMPLETE) === K.OK);
      if (statusOf(dli, id).iQWriteSize > 0 && statusOf(dli, id).iUnread >= 4096) return true;
      for (let count = 0; count < 200; count++) write(1);
    });
    const withdrawn = new Uint8Array(1);
    write(2, K.DLI_WRITE_NORMAL, withdrawn);
    write(3);
    write(4, K.DLI_WRITE_EXPEDITE);
    assert.equal(dli.dlPoll(id, K.DLI_POLL_WRITE_CANCEL, dliPointer(withdrawn)), K.OK);
    const [answers, args] = [[], dliOptArgs()];
    await until(() => {
      while (statusOf(dli, id).iUnread > 0) {
        dli.dlRead(id, dliPointer(withdrawn), 0, args);
        dli.dlPoll(id, K.DLI_POLL_READ_COMPLETE);
        if (args.usProtCommand !== 1) answers.push(args.usProtCommand);
      }
      return answers.includes(3);
    });
    assert.deepEqual(answers, [4, 3]);
    for (let count = 0; count <= 4096; count++) dli.dlRead(id, dliPointer(withdrawn), 0, args);
    assert.equal(dli.dlerrno, K.DLI_CALL_ERR_Q_FULL);
    await dli.dlTerm();
  }));

test("a failed open is told by the handler and the status", () =>
  withConfig("server", ALWAYS, async (file, server) => {
    await server.stop();
    const dli = createDli();
    dli.dlInit(file);
    const id = await new Promise((resolve) => dli.dlOpen("ICP0link0", (_, session) => resolve(session)));
    const { iSessStatus, failure } = statusOf(dli, id);
    assert.equal(iSessStatus, K.DLI_STATUS_FAILED);
    assert.match(failure, /Cannot reach the server/);
    const result = await new Promise((resolve) =>
      dli.dlControl("ICP0link0", K.DLI_CTRL_RESET_ICP, (_, given) => resolve(given)),
    );
    await assertFails(dli, result, "DLI_CTRL_ERR_FAILED");
    await dli.dlTerm();
  }));

testInBothPlaces(
  "a read does not finish at once while an earlier one waits for its poll",
  { session: 'asyncIO = "yes";' },
  async ({ dli, file }) => {
    dli.dlInit(file);
    const id = dli.dlOpen("ICP0link0");
    await untilReady(dli, id);
    const [first, second, polled] = [dliOptArgs(), dliOptArgs(), dliPointer()];
    await assertFails(dli, dli.dlRead(id, dliPointer(), 10, first), "EWOULDBLOCK");
    for (const args of [attach(), attach()]) dli.dlWrite(id, null, 0, K.DLI_WRITE_NORMAL, args);
    await until(() => statusOf(dli, id).iUnread === 1);
    await assertFails(dli, dli.dlRead(id, dliPointer(), 10, second), "EWOULDBLOCK");
    for (const args of [first, second]) {
      assert.equal(dli.dlPoll(id, K.DLI_POLL_READ_COMPLETE, null, null, null, polled), K.OK);
      assert.equal(polled.value, args);
    }
  },
);
