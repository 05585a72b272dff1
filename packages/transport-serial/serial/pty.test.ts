import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync, symlinkSync, unlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { Line, Link } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import { RUNTIME, startScript } from "../../../test/support/process.ts";
import { SerialLine } from "../mod.ts";
import { attachProbe, pattern, until } from "../testing/probe.ts";
import { makePty, makePtyPair, NEEDS_PTY } from "../testing/pty.ts";

const FAST = 4_000_000;
/** Node's add-on cannot read old settings, resume suspended output or set TIOCEXCL. */
const HAS_FFI = RUNTIME !== "node";

const ptyTest = (name, body) =>
  test(name, NEEDS_PTY, () => Effect.runPromise(Effect.scoped(Effect.gen(body))));

const tempFolder = Effect.acquireRelease(
  Effect.sync(() => mkdtempSync(join(tmpdir(), "ddcmp-"))),
  (folder) => Effect.sync(() => rmSync(folder, { recursive: true })),
);

const stty = (pty, words) =>
  execFileSync("stty", ["-F", pty.path, ...words.split(" ")], { encoding: "utf8" });

const linkOn = (path) =>
  Effect.provideServiceEffect(Link.make(), Line, SerialLine.make({ path, rate: FAST }));

ptyTest(
  "all 256 byte values cross a port that was left cooked and stopped, and it is put back",
  function* () {
    const pty = yield* makePty;
    stty(pty, "1200 sane istrip inlcr igncr iuclc olcuc ocrnl ixon ixoff ixany parmrk cstopb crtscts tab3");
    const before = pty.termios();
    if (HAS_FFI) pty.suspendOutput();
    pty.start();
    yield* Effect.scoped(
      Effect.gen(function* () {
        const probe = yield* attachProbe(yield* SerialLine.make({ path: pty.path, rate: FAST }));
        pty.write(pattern(512));
        probe.send(pattern(512, 7));
        yield* until(() => probe.received().length >= 512 && pty.received().length >= 512);
        assert.deepEqual(probe.received(), pattern(512));
        assert.deepEqual(pty.received(), pattern(512, 7));
      }),
    );
    if (HAS_FFI) assert.deepEqual(pty.termios(), before);
  },
);

ptyTest("the kernel takes every rate of table 3-1, and others", function* () {
  const pty = yield* makePty;
  const line = yield* SerialLine.make({ path: pty.path });
  assert.equal(pty.rate(), 9600);
  for (const rate of [300, 600, 1200, 2400, 4800, 19_200, 38_400, 56_000, 64_000, 263_100, 115_200, 31_250]) {
    yield* line.configure({ rate });
    assert.deepEqual([pty.rate(), line.status().rate], [rate, rate]);
  }
});

ptyTest("a port is held exclusively, and a second opener disturbs nothing", function* () {
  const pty = yield* makePty;
  yield* Effect.scoped(
    Effect.gen(function* () {
      yield* SerialLine.make({ path: pty.path, rate: 2400 });
      const settings = pty.termios();
      const error = yield* Effect.flip(SerialLine.make({ path: pty.path, rate: 300, flow: "rtscts" }));
      assert.deepEqual(pty.termios(), settings);
      assert.equal(error.reason, "in-use");
      assert.match(error.message, new RegExp(`^Cannot open ${pty.path}: it is in use.*fuser`));
      assert.deepEqual([pty.rate(), pty.isExclusive()], [2400, HAS_FFI]);
    }),
  );
  assert.equal(pty.isExclusive(), false);
  yield* SerialLine.make({ path: pty.path });
});

ptyTest("what is missing or is no port fails at once", function* () {
  const folder = yield* tempFolder;
  writeFileSync(join(folder, "file"), "");
  for (const [name, cause] of [
    ["missing", /no such device/],
    ["file", /not a serial port/],
    [".", /not a serial port/],
  ]) {
    assert.match((yield* Effect.flip(SerialLine.make({ path: join(folder, name) }))).message, cause);
  }
});

ptyTest("output that the other end does not read waits, and then all arrives", function* () {
  const pty = yield* makePty;
  const probe = yield* attachProbe(yield* SerialLine.make({ path: pty.path, rate: 100_000_000 }));
  const frames = Array.from({ length: 20 }, (_, index) => pattern(16_001, index));
  probe.send(...frames);
  yield* Effect.sleep("50 millis");
  assert.ok(probe.sent < frames.length);
  pty.start();
  yield* until(() => probe.sent === frames.length && pty.received().length >= 20 * 16_001);
  assert.ok(Buffer.concat(frames).equals(pty.received()));
});

ptyTest("a port that goes is loss of carrier, and is opened again when it returns", function* () {
  const path = join(yield* tempFolder, "port");
  const [first, second] = yield* Effect.all([makePty, makePty]);
  symlinkSync(first.path, path);
  const line = yield* SerialLine.make({ path, rate: 19_200 });
  const probe = yield* attachProbe(line);
  unlinkSync(path);
  yield* first.close;
  yield* until(() => probe.events.length === 1);
  assert.match(line.status().detail, /has gone|to return/);
  probe.send(pattern(10));
  symlinkSync(second.path, path);
  second.start();
  yield* until(() => second.received().length === 10);
  assert.deepEqual([probe.events, second.rate()], [["no carrier", "carrier"], 19_200]);
});

ptyTest("many ports run links at once on no more threads than one, and leave nothing open", function* () {
  const count = (what) => readdirSync(`/proc/self/${what}`).length;
  const exchange = (pairs) =>
    Effect.scoped(
      Effect.gen(function* () {
        const paths = (yield* Effect.replicateEffect(makePtyPair, pairs)).flat();
        const links = yield* Effect.forEach(paths, linkOn);
        const each = (use) => Effect.forEach(links, use, { concurrency: "unbounded" });
        yield* each((link) => link.start);
        yield* each((link, index) => link.send(pattern(1000, index)));
        const received = yield* each((link) => link.receive);
        assert.deepEqual(
          received,
          paths.map((_, index) => pattern(1000, index ^ 1)),
        );
        const threads = count("task");
        yield* each((link) => link.stop());
        return threads;
      }),
    );
  const threads = yield* exchange(1);
  const descriptors = count("fd");
  // The runtime's own threads come and go.
  assert.ok((yield* exchange(HAS_FFI ? 32 : 4)) < threads + 16);
  for (let round = 0; round < (HAS_FFI ? 5 : 1); round++) yield* exchange(1);
  yield* until(() => count("fd") <= descriptors);
});

for (const [ending, code] of [
  ["close", 0],
  ["exit", 3],
  ["throw", 1],
]) {
  ptyTest(`a program that waits for input lives, and ends on ${ending}`, function* () {
    const pty = yield* makePty;
    pty.start();
    const script = fileURLToPath(new URL("../testing/wait-for-input.ts", import.meta.url));
    const program = startScript(script, [pty.path, ending], { timeout: 30_000 });
    yield* Effect.promise(() => program.waitFor(/open/));
    yield* Effect.sleep("100 millis");
    pty.write(Uint8Array.of(1));
    const result = yield* Effect.promise(() => program.done);
    assert.deepEqual([result.code, result.stdout], [code, "open\ninput\n"]);
  });
}
