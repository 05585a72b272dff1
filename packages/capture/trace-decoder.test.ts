import assert from "node:assert/strict";
import { test } from "node:test";
import { decodeTrace, TraceDecoder } from "./mod.ts";
import { decode, frame } from "./testing/exchange.ts";

const STRT = "05 06 c0 00 00 01 75 95";

test("a live log's frames come out when it pauses", async () => {
  async function* log() {
    yield Buffer.from(`TX ${STRT}\n`);
    await new Promise(() => {});
  }
  const { value } = await new TraceDecoder().read(log())[Symbol.asyncIterator]().next();
  assert.deepEqual([value[0].frame._tag, value[0].source], ["STRT", "sent"]);
});

test("raw bytes may follow a banner, and text may hold a stray control character", () => {
  assert.equal(
    decode(Buffer.concat([Buffer.from("Connected to port 1\r\n"), frame("STRT")]), {}, 1).names,
    "header-crc STRT",
  );
  assert.equal(decode(`$ cat lgo\b\bog\x07\n${STRT}\n`).names, "STRT");
});

test("JSON Lines may stand in a fence among remarks, but a broken record is refused", async () => {
  const record = `{"ms": 2, "from": "a", "hex": "${STRT}"}`;
  assert.equal(decode(`My trace:\n\`\`\`json\n${record}\n\`\`\`\n`).frames[0].source, "a");
  await assert.rejects(decodeTrace(`${record}\n${record.slice(0, -9)}\n`), /line 2: a line must be JSON/);
});

test("the records may be saved as an array, indented or not", () => {
  const records = [0, 7].map((ms) => ({ ms, from: `end ${ms}`, hex: STRT }));
  for (const text of [
    JSON.stringify(records, null, 2),
    `[\n${records.map((record) => JSON.stringify(record)).join(",\n")}\n]`,
  ])
    assert.deepEqual(
      decode(text).frames.map(({ ms, source }) => [ms, source]),
      [
        [0, "end 0"],
        [7, "end 7"],
      ],
    );
});

test("a file that needs another program first says which", () =>
  assert.rejects(decodeTrace(Buffer.from("28b52ffd0458410000", "hex")), /zstd; unpack it first/));
