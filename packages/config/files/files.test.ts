import assert from "node:assert/strict";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import { withTempFolder } from "../../../test/support/process.ts";
import { encodeDliConfig, loadDliConfig, parseDliConfig, writeConfigBinary } from "../mod.ts";

/** Simpact's format is unpublished, so this only stands for some C structures. */
const foreign = (mark) =>
  Buffer.from([1, 0, 0, 0, mark, 0, 0, 0, ...Buffer.from("ICP0link0"), 0, 0, 2, 0xff]);
const TEXT = 'main { tsiCfgName = "tsi.bin"; } link { portNo = 3; transport = "c"; }';

test("beside a binary that is not ours, the text is read, with a warning", () =>
  withTempFolder((folder) => {
    const files = {
      "dli.bin": foreign(1),
      DLI: TEXT,
      "tsi.bin": foreign(2),
      tsi: 'main {} c { server = "plant"; }',
    };
    for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
    const load = () => Effect.runSync(Effect.either(loadDliConfig(join(folder, "dli.bin"))));
    const { sessions, warnings } = load().right;
    assert.deepEqual([sessions[0].portNo, sessions[0].connection.server], [3, "plant"]);
    assert.deepEqual(
      warnings.map(({ file, message }) => [file, /is not a binary made by ddcmp/.test(message)]),
      [
        [join(folder, "dli.bin"), true],
        [join(folder, "tsi.bin"), true],
      ],
    );
    rmSync(join(folder, "DLI"));
    assert.match(load().left.message, /its format is unpublished/);
  }));

test("compiling again and again keeps every binary that is not ours", () =>
  withTempFolder((folder) => {
    const [input, output] = [join(folder, "dli"), join(folder, "dli.bin")];
    const compile = () =>
      writeConfigBinary(input, output, encodeDliConfig(parseDliConfig(TEXT).right.config));
    writeFileSync(input, TEXT);
    writeFileSync(`${output}.BAK`, foreign(1));
    for (const mark of [2, 2, 3]) {
      writeFileSync(output, foreign(mark));
      for (let times = 0; times < 3; times++) compile();
    }
    const kept = ["dli.bin.ORIG", "dli.bin.ORIG2", "dli.bin.ORIG3"];
    assert.deepEqual(readdirSync(folder).sort(), ["dli", "dli.bin", "dli.bin.BAK", ...kept]);
    assert.deepEqual(
      kept.map((name) => readFileSync(join(folder, name))),
      [1, 2, 3].map(foreign),
    );
  }));
