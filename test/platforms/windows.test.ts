// Node for Windows, under wine. docs/hardware.md says how to run these.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, copyFileSync, mkdirSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import { pattern } from "../../packages/transport-serial/testing/probe.ts";
import { makePty, makePtyPair } from "../../packages/transport-serial/testing/pty.ts";
import { findProgram, ROOT, RUNTIME, startCli, withTempFolder } from "../support/process.ts";

const NODE = process.env.WINDOWS_NODE;
const LIMIT_MS = 900_000;
const options = {
  skip: !(NODE && findProgram("wine") && RUNTIME === "bun") && "it needs Bun, wine and WINDOWS_NODE",
  timeout: LIMIT_MS,
};

/** Node under wine cannot use a pipe of Linux's, so all three of its streams are files. */
const wine = (words, { input = "", cwd = ROOT } = {}) =>
  withTempFolder(async (folder) => {
    const paths = ["in", "out", "err"].map((name) => join(folder, name));
    writeFileSync(paths[0], input);
    const stdio = paths.map((path, index) => openSync(path, index === 0 ? "r" : "w"));
    const env = { ...process.env, WINEDEBUG: "-all", NODE_SKIP_PLATFORM_CHECK: "1" };
    const [code] = await once(spawn("wine", words, { cwd, env, stdio, timeout: LIMIT_MS }), "exit");
    for (const fd of stdio) closeSync(fd);
    const [, bytes, stderr] = paths.map((path) => readFileSync(path));
    return { code, bytes: new Uint8Array(bytes), stdout: `${bytes}`, stderr: `${stderr}` };
  });

const run = (program, words, settings) =>
  wine([NODE, `Z:${join(ROOT, "bin", program)}.js`, ...words], settings);

const succeeds = async (running) => {
  const result = await running;
  assert.equal(result.code, 0, result.stderr);
  return result;
};

/** Wine reads its ports when it starts. */
const withPort = (makePaths, use) =>
  Effect.flatMap(makePaths, ([ours, other]) =>
    Effect.promise(async () => {
      await succeeds(wine(["reg", "add", "HKLM\\Software\\Wine\\Ports", "/v", "COM1", "/d", ours, "/f"]));
      await once(spawn("wineserver", ["--wait"]), "exit");
      await use(other);
    }),
  ).pipe(Effect.scoped, Effect.runPromise);

test("Windows: a file crosses COM1 to Linux, and another comes back", options, () =>
  withPort(makePtyPair, async (other) => {
    const input = pattern(10 * 984);
    const [here, there] = [`serial:${other}?rate=115200`, "serial:COM1?rate=115200"];
    const patience = ["--timeout", "10m"];
    const receiver = startCli(["receive", here, "--count", "10", ...patience], { timeout: LIMIT_MS });
    await succeeds(run("ddcmp", ["send", there, ...patience], { input }));
    assert.deepEqual((await receiver.done).bytes, input);
    const sender = startCli(["send", here, ...patience], { input, timeout: LIMIT_MS });
    assert.deepEqual(
      (await succeeds(run("ddcmp", ["receive", there, "--count", "10", ...patience]))).bytes,
      input,
    );
    await succeeds(sender.done);
  }),
);

const plug = Effect.map(makePty, (pty) => {
  pty.onInput = pty.write;
  pty.start();
  return [pty.path];
});

test("Windows: ports are listed, refused by cause, and pass loopback on a plug", options, () =>
  withPort(plug, async () => {
    const listing = await succeeds(run("ddcmp", ["ports"]));
    assert.match(listing.stdout || listing.stderr, /serial:COM1|^No serial port.*Device Manager/);
    assert.match(
      (await run("ddcmp", ["echo", "serial:COM99"])).stderr,
      /Cannot open COM99: there is no such device/,
    );
    const words = ["loopback", "--plug", "serial:\\\\.\\COM1?rate=115200", "--messages", "20"];
    assert.match((await succeeds(run("ddcmp", words))).stdout, /^Passed: 20 messages/m);
  }),
);

test("Windows: scripts, captures and configurations work in a folder with a space in its name", options, () =>
  withTempFolder(async (parent) => {
    const cwd = join(parent, "my files");
    mkdirSync(join(cwd, "sub"), { recursive: true });
    copyFileSync(join(ROOT, "packages/config/fixtures/tsi-single.cfg"), join(cwd, "sub/tsi"));
    for (const _ of ["new", "replaced"]) await succeeds(run("tsicfg", ["sub\\tsi", "sub\\tsi.bin"], { cwd }));
    assert.deepEqual(readFileSync(join(cwd, "sub/tsi.bin.BAK")), readFileSync(join(cwd, "sub/tsi.bin")));
    const script = `import { script } from "ddcmp";
      script("echo", async ({ open }) => {
        const [near, far] = await Promise.all([open("sim:cable"), open("sim:cable")]);
        await near.send("hello");
        await far.expect("hello");
      });`;
    writeFileSync(join(cwd, "sub/test.mjs"), script);
    await succeeds(run("ddcmp", ["run", "sub\\test.mjs", "--capture", "sub\\line.pcapng"], { cwd }));
    assert.match((await succeeds(run("ddcmp", ["decode", "sub\\line.pcapng"], { cwd }))).stdout, /STRT/);
  }),
);
