import assert from "node:assert/strict";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import { formatPorts } from "../../apps/cli/serial/ports-table.ts";
import { Board, EmbeddedBoard, FreewayServer, layerLines } from "../../mod.ts";
import { pattern } from "../../packages/transport-serial/testing/probe.ts";
import { makePty, makePtyPair, NEEDS_FFI, NEEDS_PTY } from "../../packages/transport-serial/testing/pty.ts";
import {
  LAUNCHERS,
  ROOT,
  RUNTIME,
  runCli,
  startCli,
  startProcess,
  withTempFolder,
} from "../support/process.ts";

const MAIN = join(ROOT, "apps/cli/main.ts");
const ON_LINUX = { skip: process.platform !== "linux" && "it needs Linux" };
const onlyUnder = (runtime) => ({
  skip: NEEDS_FFI.skip || (RUNTIME !== runtime && `it is about ${runtime}`),
});

const address = (path) => `serial:${path}?rate=1000000`;

/** Gives `use` the addresses of two ports on one cable. */
const withCable = (use) =>
  Effect.runPromise(
    Effect.scoped(Effect.flatMap(makePtyPair, (paths) => Effect.promise(() => use(paths.map(address))))),
  );

const assertPassed = ({ code, stdout, stderr }) => {
  assert.equal(code, 0, stderr);
  assert.match(stdout, /^Passed: 20 messages/m);
};

test("send and receive carry all 256 byte values, from each runtime to the next", NEEDS_PTY, () =>
  withCable(async ([near, far]) => {
    const input = pattern(20 * 984);
    const runtime = { bun: "deno", deno: "node", node: "bun" }[RUNTIME];
    const receiver = startCli(["receive", far, "--count", "20", "--reply-timer", "200ms"], { runtime });
    const sender = await runCli(["send", near, "--reply-timer", "200ms"], { input });
    assert.equal(sender.code, 0, sender.stderr);
    assert.deepEqual((await receiver.done).bytes, input);
  }),
);

test("a server's links run on ports", NEEDS_PTY, () =>
  Effect.gen(function* () {
    const lines = Object.fromEntries((yield* makePtyPair).map(address).entries());
    const board = yield* EmbeddedBoard.make({ lines, simulatedPairs: false });
    const { port } = yield* Effect.provideService(FreewayServer.make({ port: 0 }), Board, board);
    assertPassed(
      yield* Effect.promise(() => runCli(["loopback", "--server", `${port}`, "--messages", "20"])),
    );
  }).pipe(Effect.scoped, Effect.provide(layerLines), Effect.runPromise),
);

test("loopback passes on a loopback plug", NEEDS_PTY, () =>
  Effect.runPromise(
    Effect.gen(function* () {
      const pty = yield* makePty;
      pty.onInput = pty.write;
      pty.start();
      assertPassed(
        yield* Effect.promise(() => runCli(["loopback", "--plug", address(pty.path), "--messages", "20"])),
      );
    }).pipe(Effect.scoped),
  ),
);

test("a missing port fails in one message that says what to do", ON_LINUX, () =>
  withTempFolder(async (folder) => {
    const { code, stderr } = await runCli(["echo", `serial:${folder}/ttyUSB0`]);
    assert.equal(code, 1);
    assert.match(
      stderr,
      new RegExp(`^ddcmp: Cannot open ${folder}/ttyUSB0: .*no such device.*\`ddcmp ports\`.*\n$`),
    );
  }),
);

test("ports prints a table, or says that there is none", ON_LINUX, async () => {
  const { code, stdout, stderr } = await runCli(["ports"]);
  assert.equal(code, 0, stderr);
  assert.match(stdout || stderr, stdout ? /^ADDRESS +DEVICE.*\n(serial|framer):/ : /^No serial port/);
  const port = {
    address: "serial:/dev/a",
    device: "/dev/ttyUSB0",
    description: "two\nlines",
    problem: "busy",
  };
  assert.deepEqual(formatPorts([port]).split("\n"), [
    "ADDRESS        DEVICE        DRIVER  DESCRIPTION",
    "serial:/dev/a  /dev/ttyUSB0  -       two lines (busy)",
  ]);
});

test("an executable from bun build --compile opens ports", onlyUnder("bun"), () =>
  withTempFolder(async (folder) => {
    const executable = join(folder, "ddcmp");
    const built = await startProcess([...LAUNCHERS.bun, "build", "--compile", MAIN, "--outfile", executable])
      .done;
    assert.equal(built.code, 0, built.stderr);
    const options = { cwd: folder, env: { PATH: "" } };
    const run = (lines) => startProcess([executable, "loopback", ...lines, "--messages", "20"], options).done;
    assertPassed(await withCable(run));
  }),
);

const denoWith = (permissions, ...words) =>
  startProcess([...LAUNCHERS.deno.filter((word) => word !== "-A"), "--no-prompt", ...permissions, ...words])
    .done;

test(
  "under Deno, --allow-ffi is all that a port needs, and its lack is named",
  onlyUnder("deno"),
  async () => {
    const run = (lines) => denoWith(["--allow-ffi"], MAIN, "loopback", ...lines, "--messages", "20");
    assertPassed(await withCable(run));
    const refused = await withCable(([line]) => denoWith(["--allow-env"], MAIN, "echo", line));
    assert.match(refused.stderr, /^ddcmp: Cannot open .*--allow-ffi.*\n$/);
  },
);

test("importing everything loads no FFI", onlyUnder("deno"), async () => {
  const { code, stderr } = await denoWith(["--deny-ffi"], join(ROOT, "mod.ts"));
  assert.equal(code, 0, stderr);
});
