import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { openSession } from "ddcmp";
import { readLinkFlags } from "../../apps/cli/server/serve-flags.ts";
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

test("with no links it serves simulated pairs, and when it is killed a pending send fails with its message", async () => {
  const { stderr } = await withServe(["--log-format", "json"], async ({ address: server, stop, waitFor }) => {
    assert.equal(await loopbackFailure(server), undefined);
    await waitFor(/"session closed"/);
    const session = await openSession({ server, link: 2 });
    const starting = assert.rejects(session.start(), { reason: "lost" });
    const sending = session.send("never").catch((error) => error);
    await session.statusReport();
    await stop("SIGKILL");
    const { reason, unconfirmed, transmitted } = await sending;
    assert.deepEqual([reason, unconfirmed.length, transmitted], ["lost", 1, 0]);
    await starting;
    await session.close();
  });
  const messages = stderr
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line).message);
  for (const message of ["listening", "session opened", "link started", "session closed"])
    assert.ok(messages.includes(message), message);
});

test("SIGHUP reads the file again unless it is bad, and SIGTERM hands over what had arrived", () =>
  withTempFolder(async (folder) => {
    const file = join(folder, "serve.cfg");
    const write = (more) => writeFileSync(file, `main { }\n${more}`);
    const section = (line) => `b { portNo = 1; line = "${line}"; }`;
    write("");
    const { code, stderr } = await withServe(
      [file, "--link", "1.3=sim:x"],
      async ({ address: server, port, stop, waitFor }) => {
        const far = await openSession({ server, board: 1, link: 3 });
        const starting = far.start();
        write(section("sim:x?rate=fast"));
        stop("SIGHUP");
        await waitFor(
          /level=error message="reload refused; the old settings stay" cause=".*serve.cfg:2:24: Bad line/,
        );
        write(section("sim:x"));
        stop("SIGHUP");
        await waitFor(/message=reloaded added=0.1/);
        const near = await openSession({ server, link: 1 });
        await Promise.all([starting, near.start()]);
        const client = await rawClient(port);
        client.socket.write("\u001b[2J this is not a Freeway packet");
        await client.closed();

        await near.send("last words");
        const waiting = assert.rejects(near.receive(), { reason: "lost", message: /off-line/ });
        await stop();
        await waiting;
        assert.equal(new TextDecoder().decode(await far.receive()), "last words");
        await Promise.all([near.close(), far.close()]);
      },
    );
    assert.equal(code, 0);
    assert.match(stderr, /message="link started" .*name=b/);
    assert.match(stderr, /level=warn message="connection closed" cause=".*header/i);
    assert.match(stderr, /message=stopped$/m);
  }));

test("bad settings are one plain message, and --check passes a device that is missing", async () => {
  assert.match(readLinkFlags(["16=sim:x"]).left.message, /^--link must .*a link from 0 to 15.*$/);
  const [bad, check] = await Promise.all([
    runCli(["serve", "--listen", "0", "--trace", "--link", "0=nowhere"]),
    runCli(["serve", "--check", "--link", "0=serial:/dev/no-such-adapter"]),
  ]);
  assert.ok(bad.code !== 0 && bad.stdout === "" && bad.stderr.trim().split("\n").length === 1, bad.stderr);
  assert.match(bad.stderr, /The forms are/);
  assert.deepEqual([check.code, check.stdout], [0, "The flags can be used: 1 link\n"]);
});
