import assert from "node:assert/strict";
import { test } from "node:test";
import { Log } from "./log.ts";

const reader = () => {
  const it = { text: "", gate: Promise.resolve() };
  it.log = new Log(async (bytes) => {
    await it.gate;
    it.text += new TextDecoder().decode(bytes);
  });
  return it;
};

test("every line is either written or counted, and what waits is bounded", async () => {
  const it = reader();
  let open = () => {};
  it.gate = new Promise((resolve) => (open = resolve));
  for (let line = 0; line < 30_000; line++) it.log.add(`${"x".repeat(99)}\n`);
  await it.log.drain(1);
  assert.equal(it.text, "");
  open();
  while (!it.log.isIdle) await it.gate;
  const kept = it.text.match(/^x+$/gm).length;
  assert.ok(kept < 10_500);
  assert.deepEqual(it.text.match(/^ddcmp.*/gm), [`ddcmp: ${30_000 - kept} log lines were dropped`]);
  assert.equal(it.log.dropped, 30_000 - kept);
});

test("lines that a full disk refused are reported once it has room", async () => {
  const it = reader();
  it.gate = Promise.reject(new Error("full"));
  it.log.add("one\n");
  it.log.add("two\n");
  await it.log.drain(10_000);
  it.gate = Promise.resolve();
  it.log.add("three\n");
  await it.log.drain(10_000);
  assert.equal(it.text, "ddcmp: 2 log lines were dropped\nthree\n");
});
