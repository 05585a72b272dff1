import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import {
  bufferReportLayout,
  configTypeLayout,
  statisticsReportLayout,
  toConfigType,
  withSpareBytes,
} from "ddcmp";
import * as Either from "effect/Either";
import { ROOT, startScript } from "../support/process.ts";
import { K, openLink, testInBothPlaces, withConfig } from "./support.ts";

const words = (data, order) =>
  Array.from({ length: data.length / 2 }, (_, at) =>
    new DataView(data.buffer, data.byteOffset).getUint16(2 * at, order === "little"),
  );

const allSeven =
  (order) =>
  async ({ dli, file, server }) => {
    const wordOrder = server ? order : "little";
    assert.equal(dli.dlInit(file), K.OK);
    const C = dli.codes;
    const is = (packet, usICPCommand, usProtCommand, iProtModifier, length) =>
      assert.deepEqual(
        [packet.usFWPacketType, packet.usFWCommand, packet.usICPCommand, packet.usProtCommand],
        [C.FW_DATA, C.FW_ICP_READ, usICPCommand, usProtCommand],
      ) ??
      assert.deepEqual(
        [packet.iICPStatus, packet.iProtModifier, packet.data.length],
        [0, iProtModifier, length],
      );
    const { DLI_ICP_CMD_READ: READ, DLI_ICP_CMD_WRITE: WRITE, DLI_PROT_RECV_DATA: RECV } = C;

    // 1. Connect and start.
    const links = [await openLink(dli, 0), await openLink(dli, 1)];
    const config = configTypeLayout.encode(
      Either.getOrThrow(toConfigType({ rate: 64_000, replyTimer: "300 seconds" })),
      wordOrder,
    );
    for (const link of links) {
      is(link.attached, C.DLI_ICP_CMD_ATTACH, C.DLI_ICP_CMD_ATTACH, 0, 0);
      is(await link.ask(WRITE, C.DLI_PROT_CFG_LINK, withSpareBytes(config)), READ, C.DLI_PROT_CFG_LINK, 0, 0);
    }
    for (const link of links)
      is(
        await link.ask(C.DLI_ICP_CMD_BIND, C.DLI_PROT_SEND_BIND),
        C.DLI_ICP_CMD_BIND,
        C.DLI_PROT_SEND_BIND,
        0,
        0,
      );
    for (const link of links) is(await link.read(), READ, RECV, 9, 16);
    const [near, far] = links;

    // 3. Write a message.
    await near.send(1, 2, 3);
    const [message, acknowledgement] = [await far.read(), await near.read()];
    is(message, READ, RECV, 0, 19);
    assert.deepEqual([message.usProtLinkID, ...message.data.subarray(16)], [1, 1, 2, 3]);
    is(acknowledgement, READ, RECV, 7, 16);
    assert.equal(acknowledgement.usProtSequence, 0x100);

    // 4. Clear statistics; 5, 6, 7. The reports.
    const report = async (command, length) => {
      const answer = await near.ask(WRITE, command);
      is(answer, READ, command, 0, length);
      return answer.data;
    };
    const sent = async (command) =>
      statisticsReportLayout.read(await report(command, 32), 0, wordOrder).messagesSent;
    assert.equal(await sent(C.DLI_PROT_GET_STATISTICS_REPORT), 1);
    assert.equal(await sent(C.DLI_PROT_CLR_STATISTICS), 1);
    assert.equal(await sent(C.DLI_PROT_GET_STATISTICS_REPORT), 0);
    assert.equal(
      bufferReportLayout.read(await report(C.DLI_PROT_GET_BUF_REPORT, 14), 0, wordOrder).bufferSize,
      1024,
    );
    assert.deepEqual(
      words(await report(C.DLI_PROT_GET_STATUS_REPORT, 26), wordOrder),
      [1, 1, 9, 0, 300, 0, 8, 0, 0, 0, 0, 0, 0],
    );

    // 2. Stop and disconnect.
    for (const link of links) {
      is(
        await link.ask(C.DLI_ICP_CMD_UNBIND, C.DLI_PROT_SEND_UNBIND),
        C.DLI_ICP_CMD_UNBIND,
        C.DLI_PROT_SEND_UNBIND,
        11,
        0,
      );
      is(await link.read(), READ, RECV, 11, 16);
      is(
        await link.ask(C.DLI_ICP_CMD_DETACH, C.DLI_ICP_CMD_DETACH),
        C.DLI_ICP_CMD_DETACH,
        C.DLI_ICP_CMD_DETACH,
        0,
        0,
      );
      assert.equal(await dli.dlClose(link.id, K.DLI_CLOSE_NORMAL), K.OK);
    }
  };

for (const order of ["little", "big"])
  testInBothPlaces(
    `all seven exchanges of C.2, ${order}-endian`,
    { tsi: `byteOrder = "${order}";` },
    allSeven(order),
  );

const EXAMPLES = {
  blocking: ["", ["one", "two", "three"].map((text) => `received ${text}\nacknowledged 1\n`).join("")],
  "non-blocking": [
    'asyncIO = "yes"; alwaysQIO = "yes";',
    "received one\nreceived two\nreceived three\nacknowledged 3\n",
  ],
};

for (const [name, [session, output]] of Object.entries(EXAMPLES)) {
  for (const place of ["embedded", "server"]) {
    test(`the ${name} example runs, and its process ends by itself (${place})`, () =>
      withConfig(place, { session }, async (file) => {
        const { code, stdout, stderr } = await startScript(join(ROOT, `docs/examples/dli/${name}.ts`), [file])
          .done;
        assert.deepEqual([code, stdout], [0, `${output}done\n`], stderr);
        assert.equal(
          /names no line, so link 0 is on a simulated cable to link 1/.test(stderr),
          place === "embedded",
        );
      }));
  }
}
