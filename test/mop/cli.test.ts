import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Lines } from "@ddcmp/link";
import { layerLines } from "@ddcmp/ready";
import * as Effect from "effect/Effect";
import { freePort, runCli, withTempFolder } from "../support/process.ts";
import { makeTarget, pattern, tape } from "./target.ts";

test("dump saves a target over TCP, and load boots it from a raw image and an absolute loader file", () =>
  withTempFolder(async (folder) => {
    const [core, tertiary, system] = ["core", "tertiary.bin", "system.lda"].map((name) => join(folder, name));
    writeFileSync(tertiary, pattern(300));
    writeFileSync(system, tape([[0o2000, pattern(400, 2)]], 0o2002));
    const port = await freePort();
    const ddcmp = (command, ...words) =>
      Effect.promise(() => runCli([command, `tcp://127.0.0.1:${port}`, ...words]));
    await Effect.gen(function* () {
      const line = yield* (yield* Lines).open(`tcp-listen://127.0.0.1:${port}`);
      const target = yield* makeTarget(line, { size: 2000, patience: "500 millis" });
      target.memory.set(pattern(2000, 7));
      const waiting = target.dumper({ password: "165,165,165,165" });
      const untilBooted = Effect.repeat(waiting, { until: (end) => end === "boot" });
      yield* Effect.forkScoped(Effect.all([untilBooted, target.loader(1), target.loader(2)]));

      assert.equal((yield* ddcmp("dump", core, "--address", "0x10")).code, 0);
      assert.deepEqual(new Uint8Array(readFileSync(core)), target.memory.slice(16));

      target.memory.set(Buffer.from("core"));
      assert.equal((yield* ddcmp("dump", "-", "--length", "4")).stdout, "core");

      const stages = ["--tertiary", tertiary, "--tertiary-address", "01000", "--system", system];
      const { stdout } = yield* ddcmp("load", ...stages, "--password", "a5");
      assert.match(stdout, /^Loaded the system \(400 bytes/);
      assert.deepEqual(target.starts, [0o1000, 0o2002]);
      assert.deepEqual(target.memory.slice(0o1000, 0o1000 + 300), pattern(300));
      assert.deepEqual(target.memory.slice(0o2000, 0o2000 + 400), pattern(400, 2));
    }).pipe(Effect.scoped, Effect.provide(layerLines), Effect.runPromise);
  }));
