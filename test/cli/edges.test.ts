// Where a command meets its process: full disks, stalled readers and signals.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { closeSync, constants, openSync, readFileSync, readSync, statSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { openSession } from "ddcmp";
import { CLI, freePort, startProcess, withTempFolder } from "../support/process.ts";
import { until } from "../support/until.ts";

const onLinux = { skip: process.platform !== "linux" && "it needs Linux's /dev/full, FIFOs and /proc" };
const MESSAGE = new Uint8Array(900).fill(0x41);

/** Runs a command through a line of shell, in which "$@" is the command, with a session as its peer. */
const withPeer = (shell, args, use) =>
  withTempFolder(async (cwd) => {
    const port = await freePort();
    execFileSync("mkfifo", [join(cwd, "fifo")]);
    const fifo = openSync(join(cwd, "fifo"), constants.O_RDWR | constants.O_NONBLOCK);
    const session = await openSession({ line: `tcp-listen://127.0.0.1:${port}` });
    const command = startProcess(["bash", "-c", shell, "-", ...CLI, ...args, `tcp://127.0.0.1:${port}`], {
      cwd,
    });
    const readFifo = () => {
      const bytes = Buffer.alloc(1 << 16);
      try {
        return bytes.subarray(0, readSync(fifo, bytes));
      } catch {
        return Buffer.alloc(0);
      }
    };
    try {
      // If the command dies, whatever waits on the session fails.
      command.done.then(() => setTimeout(() => session.close(), 200));
      await session.start();
      await use({ session, command, readFifo, file: join(cwd, "out") });
    } finally {
      await command.stop("SIGKILL");
      await session.close();
      closeSync(fifo);
    }
  });

test(
  "a file that fills during the last write is one message and exit 1, and that message is not acknowledged",
  onLinux,
  () =>
    withPeer(
      'ulimit -f 2000000; truncate -s 2047997700 out; exec "$@" >>out',
      ["receive", "--count", "3"],
      async ({ session, command, file }) => {
        await session.sendAll([MESSAGE, MESSAGE]);
        const last = session.send(MESSAGE).then(
          () => "acknowledged",
          () => "unconfirmed",
        );
        const { code, stderr } = await command.done;
        assert.equal(code, 1);
        assert.deepEqual(stderr.match(/^ddcmp:.*/gm), [
          "ddcmp: Cannot write the output: the file has reached its size limit. Written and acknowledged: 2 messages. Up to 1 more may be there too, the last in part",
        ]);
        assert.equal(statSync(file).size, 2_048_000_000);
        await session.close();
        assert.equal(await last, "unconfirmed");
      },
    ),
);

test(
  "a reader that has stalled holds the peer back, and SIGHUP still ends the command in order",
  onLinux,
  () =>
    withPeer('exec "$@" >fifo', ["receive"], async ({ session, command, readFifo }) => {
      let acknowledged = 0;
      for (let sent = 0; sent < 200; sent++)
        session.send(MESSAGE).then(
          () => acknowledged++,
          () => {},
        );
      await until(() => acknowledged > 40);
      const { code, stderr } = await command.stop("SIGHUP");
      assert.equal(code, 129, stderr);
      assert.ok(acknowledged < 80 && readFifo().length >= acknowledged * 900, `${acknowledged} acknowledged`);
    }),
);

test("a pipe that was left non-blocking gets each byte once, however often it fills", onLinux, () =>
  withPeer(
    'exec >fifo; dd oflag=nonblock count=0 status=none; exec "$@"',
    ["receive"],
    async ({ session, readFifo }) => {
      const messages = Array.from({ length: 200 }, (_, at) => `${at}\n`.padEnd(900, "."));
      let [acknowledged, seen, output] = [0, 0, ""];
      for (const message of messages) session.send(message).then(() => acknowledged++);
      await until(() => acknowledged > 55);
      await until(() => {
        const isOver = acknowledged === messages.length;
        if (isOver || acknowledged === seen) output += readFifo();
        seen = acknowledged;
        return isOver;
      });
      assert.ok(output === messages.join(""), `${output.length} bytes`);
    },
  ),
);

test("a stalled log stops no link, and says how many lines it dropped", onLinux, () =>
  withPeer('exec "$@" 2>fifo >out', ["receive", "--trace"], async ({ session, command, readFifo, file }) => {
    await session.sendAll(Array.from({ length: 15_000 }, () => Uint8Array.of(1)));
    assert.equal(statSync(file).size, 15_000);
    let log = "";
    await until(() => {
      log = log.slice(-100) + readFifo();
      return /ddcmp: \d+ log lines were dropped\n/.test(log);
    });
    assert.equal((await command.stop("SIGTERM")).code, 143);
  }),
);

test("a full log stops no link, and under nohup neither does SIGHUP", onLinux, () =>
  withPeer(
    'trap "" HUP; exec "$@" 2>/dev/full >out',
    ["receive", "--trace", "--count", "2"],
    async ({ session, command, file }) => {
      await session.send("one");
      // Node itself undoes nohup before any program of its runs.
      if (CLI[0] !== "node") process.kill(command.child.pid, "SIGHUP");
      await session.send("two");
      assert.equal((await command.done).code, 0);
      assert.equal(readFileSync(file, "utf8"), "onetwo");
    },
  ),
);

test("--sync refuses a pipe, which has no disk behind it", async () => {
  const { code, stderr } = await startProcess([...CLI, "receive", "sim:x", "--sync"]).done;
  assert.deepEqual([code, stderr], [2, "ddcmp: --sync needs stdout to be a file, as in `> FILE`\n"]);
});
