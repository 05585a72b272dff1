import assert from "node:assert/strict";
import { setImmediate } from "node:timers";
import { defaultCodes as C } from "@ddcmp/codec";
import {
  assertFails,
  K,
  openLink,
  startBoth,
  statusOf,
  testInBothPlaces,
} from "../../../test/dli/support.ts";
import { until } from "../../../test/support/until.ts";
import { dliOptArgs, dliPointer } from "../mod.ts";

/** Writes numbered messages, one after another, until a write fails or there are `total`. */
const writeNumbered = (dli, { id, attached }, total) => {
  const args = dliOptArgs({
    usProtSessionID: attached.usProtSessionID,
    usICPCommand: C.DLI_ICP_CMD_WRITE,
    usProtCommand: C.DLI_PROT_SEND_NORM_DATA,
  });
  const numbered = (number) => Uint8Array.of(...Array(16).fill(0), number >> 8, number);
  return (async () => {
    for (let written = 0; written < total; written++)
      if ((await dli.dlWrite(id, numbered(written), 18, K.DLI_WRITE_NORMAL, args)) === K.ERROR)
        return written;
    return total;
  })();
};

const untilHeldBack = (dli, near, far) =>
  until(() => statusOf(dli, near.id).iQWriteSize === 1 && statusOf(dli, far.id).iUnread > 64);

testInBothPlaces(
  "a writer that never looks at its acknowledgements waits, and leaves no hole",
  {},
  async ({ dli, file }) => {
    dli.dlInit(file);
    const [near, far] = await startBoth(dli);
    const writing = writeNumbered(dli, near, 2500);
    await untilHeldBack(dli, near, far);
    for (let next = 0; next < 2500; ) {
      const { iProtModifier, data } = await far.read(18);
      if (iProtModifier === 0) assert.equal((data[16] << 8) | data[17], next++);
    }
    assert.equal(await writing, 2500);
    for (let acknowledged = 0; acknowledged < 2500; ) {
      const { iProtModifier, usProtSequence, iICPStatus } = await near.read();
      assert.equal(iICPStatus, 0);
      if (iProtModifier === 7) acknowledged += usProtSequence >> 8;
    }
  },
);

testInBothPlaces(
  "reports and Stop Link get by a write that waits, which then fails",
  {},
  async ({ dli, file }) => {
    dli.dlInit(file);
    const [near, far] = await startBoth(dli);
    const writing = writeNumbered(dli, near, 60_000);
    await untilHeldBack(dli, near, far);
    await near.write(C.DLI_ICP_CMD_WRITE, C.DLI_PROT_GET_BUF_REPORT);
    await until(() => statusOf(dli, near.id).iQWriteSize === 1);
    await near.write(C.DLI_ICP_CMD_UNBIND, C.DLI_PROT_SEND_UNBIND);
    const written = await writing;
    assert.match(dli.dlerrmsg, /stopped while the write waited/);
    let [outcomes, free] = [0, undefined];
    for (
      let packet = await near.read();
      packet.iProtModifier !== 11 || packet.usProtCommand !== C.DLI_PROT_RECV_DATA;
      packet = await near.read()
    ) {
      if (packet.usProtCommand === C.DLI_PROT_GET_BUF_REPORT) free = packet.data[2];
      outcomes += packet.iICPStatus === -127 ? 1 : packet.usProtSequence >> 8;
    }
    assert.deepEqual([outcomes, free], [written, 0]);
  },
);

testInBothPlaces(
  "a program whose buffer is too short can stop and detach, and its messages stay whole",
  {},
  async ({ dli, file }) => {
    dli.dlInit(file);
    const [near, far] = await startBoth(dli);
    await near.send(...Array(100).fill(7));
    await near.send(8);
    await until(() => statusOf(dli, far.id).iUnread === 2);
    const overflows = () =>
      assertFails(dli, dli.dlRead(far.id, dliPointer(), 50, dliOptArgs()), "DLI_READ_ERR_OVERFLOW");
    await overflows();
    await overflows();
    await far.write(C.DLI_ICP_CMD_UNBIND, C.DLI_PROT_SEND_UNBIND);
    assert.equal((await far.read(50)).usProtCommand, C.DLI_PROT_SEND_UNBIND);
    assert.equal((await far.read(50)).iProtModifier, 11);
    await far.write(C.DLI_ICP_CMD_DETACH, C.DLI_ICP_CMD_DETACH);
    assert.equal((await far.read(50)).usICPCommand, C.DLI_ICP_CMD_DETACH);
    await overflows();
    assert.deepEqual([...(await far.read()).data.subarray(16)], Array(100).fill(7));
    assert.deepEqual([...(await far.read(50)).data.subarray(16)], [8]);
  },
);

testInBothPlaces(
  "the guide's longest message passes a TSI maxBufSize of 1024",
  { tsi: "maxBufSize = 1024;" },
  async ({ dli, file }) => {
    dli.dlInit(file);
    const [near, far] = await startBoth(dli);
    await near.send(...Array(984).fill(1));
    assert.deepEqual([(await far.read()).data.length, (await near.read()).iProtModifier], [1000, 7]);
  },
);

testInBothPlaces(
  "a write that a small server cannot carry fails at once",
  { server: { maxBufSize: 500 } },
  async ({ dli, file, server }) => {
    dli.dlInit(file);
    const { id } = await openLink(dli, 0);
    const writing = dli.dlWrite(id, new Uint8Array(425), 425, K.DLI_WRITE_NORMAL, {});
    if (server)
      await assertFails(dli, writing, "DLI_CALL_ERR_INVALID_ARG", /at most 424 with the maxBufSize/);
    else assert.equal(await writing, 425);
  },
);

testInBothPlaces(
  "a loop of awaited polls lets I/O happen",
  { session: 'asyncIO = "yes"; alwaysQIO = "yes";' },
  async ({ dli, file }) => {
    dli.dlInit(file);
    const [id, status, args] = [dli.dlOpen("ICP0link0"), {}, dliOptArgs()];
    for (let records = 0; records < 5000; records++) {
      await null;
      const result = dli.dlPoll(id, K.DLI_POLL_GET_SYS_CFG, null, null, {});
      assert.equal(result, K.OK, "a program that awaits other work gets its number");
    }
    const spin = async (poll, isDone) => {
      for (let tries = 0; !isDone(await poll()); tries++) assert.ok(tries < 1e8);
    };
    await spin(
      () => dli.dlPoll(id, K.DLI_POLL_GET_SESS_STATUS, null, null, status),
      () => status.iSessStatus === K.DLI_STATUS_READY,
    );
    dli.dlRead(id, dliPointer(), 10, args);
    dli.dlWrite(id, null, 0, K.DLI_WRITE_NORMAL, { usICPCommand: C.DLI_ICP_CMD_ATTACH });
    await spin(
      () => dli.dlPoll(id, K.DLI_POLL_READ_COMPLETE),
      (result) =>
        result === K.OK ||
        assert.deepEqual([result, dli.dlerrno], [K.ERROR, K.DLI_POLL_ERR_READ_NOT_COMPLETE]),
    );
    assert.equal(args.usICPCommand, C.DLI_ICP_CMD_ATTACH);
    const polls = Array.from(
      { length: 3000 },
      () => new Promise((done) => setImmediate(() => done(typeof dli.dlPoll(id, K.DLI_POLL_READ_COMPLETE)))),
    );
    assert.deepEqual(
      [...new Set(await Promise.all(polls))],
      ["number"],
      "callers that are no loop get no promise",
    );
    for (let tries = 0; tries < 5000; tries++)
      assert.equal(dli.dlPoll(id, K.DLI_POLL_READ_COMPLETE), K.ERROR);
  },
);

testInBothPlaces(
  "closing with writes that were never acknowledged draws a notice",
  {},
  async ({ dli, file, notices }) => {
    dli.dlInit(file);
    const near = await openLink(dli, 0);
    await near.ask(C.DLI_ICP_CMD_BIND, C.DLI_PROT_SEND_BIND);
    assert.equal(await writeNumbered(dli, near, 100), 100);
    await dli.dlClose(near.id, K.DLI_CLOSE_NORMAL);
    assert.equal(
      notices.at(-1),
      "Session ICP0link0 closed with 100 write(s) that the peer had not acknowledged",
    );
  },
);
