import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { openSession } from "ddcmp";
import { runCli, startCli, withTempFolder } from "../support/process.ts";
import { loopbackFailure } from "./in-process.ts";
import { rawClient } from "./support.ts";

const withServe = async (args, use) => {
  const serve = startCli(["serve", "--listen", "127.0.0.1:0", ...args]);
  try {
    const [, address, port] = await serve.waitFor(/Listening on (\S+:(\d+))/);
    await use({ ...serve, address, port: Number(port) });
  } finally {
    await serve.stop();
  }
  return serve.done;
};

test("with no links it serves simulated pairs, which loopback passes", async () => {
  const { stderr } = await withServe(["--log-format", "json"], async ({ address }) =>
    assert.equal(await loopbackFailure(address), undefined),
  );
  const messages = stderr
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line).message);
  for (const message of ["listening", "session opened", "link started", "session closed", "stopped"])
    assert.ok(messages.includes(message), message);
});

test("SIGTERM hands over what had arrived, and fails each pending call clearly", () =>
  withServe(["--link", "0=sim:x", "--link", "1.3=sim:x"], async ({ address: server, stop }) => {
    const [near, far] = [await openSession({ server }), await openSession({ server, board: 1, link: 3 })];
    await Promise.all([near.start(), far.start()]);
    await near.send("last words");
    const waiting = assert.rejects(near.receive(), { reason: "lost", message: /off-line/ });
    assert.equal((await stop()).code, 0);
    await waiting;
    assert.equal(new TextDecoder().decode(await far.receive()), "last words");
    await Promise.all([near.close(), far.close()]);
  }));

test("a killed server fails a pending send with its message", () =>
  withServe([], async ({ address: server, stop }) => {
    const session = await openSession({ server });
    const starting = assert.rejects(session.start(), { reason: "lost" });
    const sending = session.send("never").catch((error) => error);
    await session.statusReport();
    await stop("SIGKILL");
    const { reason, unconfirmed, transmitted } = await sending;
    assert.deepEqual([reason, unconfirmed.length, transmitted], ["lost", 1, 0]);
    await starting;
    await session.close();
  }));

test("SIGHUP reads the file again, a bad one changes nothing, and a bad packet's cause is logged", () =>
  withTempFolder(async (folder) => {
    const file = join(folder, "serve.cfg");
    const write = (more) => writeFileSync(file, `a { portNo = 0; line = "sim:x"; }\n${more}`);
    write("");
    const { code, stderr } = await withServe([file], async ({ address: server, port, stop, waitFor }) => {
      const near = await openSession({ server });
      const starting = near.start();
      write('b { portNo = 1; line = "sim:x?rate=fast"; }');
      stop("SIGHUP");
      await waitFor(
        /level=error message="reload refused; the old settings stay" cause=".*serve.cfg:2:24: Bad line/,
      );
      write('b { portNo = 1; line = "sim:x"; }');
      stop("SIGHUP");
      await waitFor(/message=reloaded added=0.1/);
      const far = await openSession({ server, link: 1 });
      await Promise.all([starting, far.start()]);
      await Promise.all([near.close(), far.close()]);
      const client = await rawClient(port);
      client.socket.write("\u001b[2J this is not a Freeway packet");
      await client.closed();
    });
    assert.equal(code, 0);
    assert.match(stderr, /message="link started" .*name=a/);
    assert.match(stderr, /level=warn message="connection closed" cause=".*header/i);
  }));

test("bad settings are one plain message, and --check passes a device that is missing", async () => {
  const check = runCli(["serve", "--check", "--link", "0=serial:/dev/no-such-adapter"]);
  for (const [args, message] of [
    [["--link", "16=sim:x"], /a link from 0 to 15/],
    [["--listen", "0", "--trace", "--link", "0=nowhere"], /The forms are/],
  ]) {
    const { code, stdout, stderr } = await runCli(["serve", ...args]);
    assert.ok(code !== 0 && stdout === "" && stderr.trim().split("\n").length === 1, stderr);
    assert.match(stderr, message);
  }
  const { code, stdout } = await check;
  assert.deepEqual([code, stdout], [0, "The flags can be used: 1 link\n"]);
});
