import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { runCli, withTempFolder } from "../support/process.ts";

test("dlicfg writes beside its input, keeps the old binary, and writes nothing after a bad value", () =>
  withTempFolder(async (folder) => {
    const text = join(folder, "site");
    const compile = (port) => {
      writeFileSync(text, `main { }\nlink { portNo = ${port}; }\n`);
      return runCli(["dlicfg", text]);
    };
    assert.equal((await compile(1)).code, 0);
    const first = readFileSync(`${text}.bin`);
    assert.equal((await compile(2)).code, 0);
    const refused = await compile(99);
    assert.equal(refused.code, 1);
    assert.match(refused.stderr, /site:2:17: .*0 to 15/);
    assert.deepEqual(readdirSync(folder).sort(), ["site", "site.bin", "site.bin.BAK"]);
    assert.deepEqual(readFileSync(`${text}.bin.BAK`), first);
    assert.match((await runCli(["dlicfg", "--show", `${text}.bin`])).stdout, /portNo = 2;/);
  }));
