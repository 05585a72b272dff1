// Expected words are written out from the guide's tables, so that our encoder is not its own witness.
import assert from "node:assert/strict";
import { test } from "node:test";
import {
  bufferReportLayout,
  configTypeLayout,
  decodeStatusReport,
  dliOptArgsLayout,
  encodeStatusReport,
  statisticsReportLayout,
  toConfigType,
} from "./mod.ts";

const OPTIONS = {
  rate: 19_200,
  clockSource: "internal",
  replyTimer: "300 seconds",
  lineMode: "async",
  electricalInterface: "V.35",
  maintenance: "on",
};
const counting = (length) => Array.from({ length }, (_, at) => 0x101 + at);

for (const order of ["little", "big"]) {
  const bytes = (words) =>
    Uint8Array.from(words.flatMap((word) => (order === "big" ? [word >> 8, word] : [word, word >> 8])));

  test(`CONFIG_TYPE follows figure 2-4 and table 3-1, ${order}-endian`, () => {
    assert.deepEqual(
      configTypeLayout.encode(toConfigType(OPTIONS).right, order),
      bytes([6, 1, 300, 1, 0, 0, 0x28, 7, 2]),
    );
  });

  test(`the status report follows table 2-10, and 12 words are read too, ${order}-endian`, () => {
    const report = { active: true, remoteActive: false, leadingSyncs: 0, options: OPTIONS };
    const words = [1, 0, 6, 1, 300, 0, 0, 1, 0, 0, 0, 7, 2];
    assert.deepEqual(encodeStatusReport(report, order), bytes(words));
    assert.deepEqual(decodeStatusReport(bytes(words), order).right, report);
    assert.equal(decodeStatusReport(bytes(words.slice(0, 12)), order).right.options.maintenance, "none");
    assert.equal(decodeStatusReport(bytes(words.slice(0, 11)), order).left._tag, "DecodeError");
  });

  test(`the other reports and DLI_OPT_ARGS have their words in place, ${order}-endian`, () => {
    for (const [layout, length, last] of [
      [bufferReportLayout, 7, "finalAckQueue"],
      [statisticsReportLayout, 16, "messagesReceived"],
      [dliOptArgsLayout, 18, "usProtXParms"],
    ]) {
      const value = layout.decode(bytes(counting(length)), order).right;
      assert.equal([value[last]].flat().at(-1), 0x100 + length);
      assert.deepEqual(layout.encode(value, order), bytes(counting(length)));
      assert.equal(layout.decode(bytes(counting(length - 1)), order).left._tag, "DecodeError");
    }
  });
}
