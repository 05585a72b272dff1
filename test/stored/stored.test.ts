// What a release wrote must open in every later one. Add a sample for each new version, and never change an old one.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { ROOT, runCli } from "../support/process.ts";

const path = (name) => join(ROOT, "test/stored/fixtures", name);

for (const [name, ...command] of [
  ["dli-1.bin", "dlicfg", "--show"],
  ["tsi-1.bin", "tsicfg", "--show"],
  ["capture-1.pcapng", "decode", "--json"],
]) {
  test(`${name} opens whole`, async () => {
    const { code, stdout, stderr } = await runCli([...command, path(name)]);
    assert.equal(code, 0, stderr);
    assert.equal(stdout, readFileSync(path(`${name}.txt`), "utf8"));
  });
}
