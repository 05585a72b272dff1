import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { closeSync, constants, mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { Spool } from "./spool.ts";

const testWithPipe = (name, body) =>
  test(name, { skip: process.platform === "win32" }, async () => {
    const folder = mkdtempSync(join(tmpdir(), "spool-"));
    try {
      assert.equal(spawnSync("mkfifo", [join(folder, "pipe")]).status, 0);
      await body(join(folder, "pipe"), join(folder, "copy"));
    } finally {
      rmSync(folder, { recursive: true });
    }
  });

testWithPipe("a pipe's reader may come late, and gets every byte", async (pipe, copy) => {
  const bytes = Uint8Array.from({ length: 300_000 }, (_, at) => at % 251);
  const spool = new Spool(pipe, bytes.subarray(0, 10), assert.ifError);
  spool.add(bytes.subarray(10));
  const reader = spawn("sh", ["-c", 'cat "$0" > "$1"', pipe, copy], { stdio: "ignore" });
  while (!(readFileSync(copy, { flag: "a+" }).length > 0)) await new Promise((go) => setTimeout(go, 5));
  spool.close();
  await once(reader, "exit");
  assert.ok(readFileSync(copy).equals(bytes));
});

testWithPipe(
  "a reader that has stalled holds nothing up, and is given up in bounded memory",
  async (pipe) => {
    const reader = openSync(pipe, constants.O_RDONLY | constants.O_NONBLOCK);
    const error = await new Promise((stop) =>
      new Spool(pipe, Uint8Array.of(1), stop).add(new Uint8Array(65 << 20)),
    );
    closeSync(reader);
    assert.equal(error.message, "its pipe's reader is 64 MiB behind");
  },
);
