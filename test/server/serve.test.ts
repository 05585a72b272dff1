import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { openSession } from "ddcmp";
import { findProgram, ROOT, runCli, startCli, withTempFolder } from "../support/process.ts";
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

const loopback = (address, ...args) =>
  runCli(["loopback", "--server", address, "--messages", "5", "--size", "50", ...args]);

test("with no links it serves simulated pairs, which loopback passes", async () => {
  const { stderr } = await withServe(["--log-format", "json"], async ({ address }) => {
    const { code, stdout, stderr } = await loopback(address);
    assert.equal(code, 0, stderr);
    assert.match(stdout, /Passed/);
  });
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

test("a file gives links and a site's codes, which a client must share", () =>
  withTempFolder(async (folder) => {
    const headers = ["site-icp.h", "site-prot.h"].map((name) => join(ROOT, "packages/config/fixtures", name));
    const file = join(folder, "serve.cfg");
    const codes = headers.map((path) => `codes = "${path}";`).join(" ");
    writeFileSync(
      file,
      `main { ${codes} }\na { portNo = 0; line = "sim:x"; }\nb { portNo = 1; line = "sim:x"; }`,
    );
    await withServe([file], async ({ address }) => {
      const shared = await loopback(address, ...headers.flatMap((path) => ["--codes", path]));
      assert.equal(shared.code, 0, shared.stderr);
      assert.match((await loopback(address)).stderr, /refused to attach.*-105/);
    });
  }));

test("--allow turns other addresses away, and a bad packet's cause is logged", async () => {
  const { stderr } = await withServe(["--allow", "127.0.0.2/32"], async ({ port }) => {
    await (await rawClient(port)).closed();
  });
  assert.match(stderr, /connection refused.*its address is not allowed/);
  const second = await withServe([], async ({ port }) => {
    const client = await rawClient(port);
    client.socket.write("\u001b[2J this is not a Freeway packet");
    await client.closed();
  });
  assert.match(second.stderr, /level=warn message="connection closed" cause=".*header/i);
});

test("bad settings are one plain message", async () => {
  for (const [args, message] of [
    [["--listen", "0.0.0.0:0"], /no authentication.*--allow/],
    [["--allow", "300.1.1.1"], /not an IP address/],
    [["--link", "16=sim:x"], /a link from 0 to 15/],
    [["--link", "0=nowhere"], /The forms are/],
    [["--tls-cert", "missing.pem"], /certificate and its key/],
    [["missing.cfg"], /missing.cfg.*no such file/],
  ]) {
    const { code, stdout, stderr } = await runCli(["serve", ...args]);
    assert.ok(code !== 0 && stdout === "" && stderr.trim().split("\n").length === 1, stderr);
    assert.match(stderr, message);
  }
});

test("TLS checks the certificates at both ends", { skip: !findProgram("openssl") && "needs openssl" }, () =>
  withTempFolder(async (folder) => {
    const at = (name) => join(folder, name);
    const issue = (name, ca, ...extensions) => {
      const key = [
        "-newkey",
        "ec",
        "-pkeyopt",
        "ec_paramgen_curve:P-256",
        "-nodes",
        "-keyout",
        at(`${name}.key`),
      ];
      const signer = ca
        ? ["-CA", at(`${ca}.pem`), "-CAkey", at(`${ca}.key`), "-addext", "basicConstraints=CA:FALSE"]
        : [];
      const rest = ["-subj", `/CN=${name}`, "-out", at(`${name}.pem`), ...extensions];
      execFileSync("openssl", ["req", "-x509", ...key, ...signer, ...rest], { stdio: "ignore" });
    };
    issue("ca");
    issue("rogue-ca");
    issue("server", "ca", "-addext", "subjectAltName=IP:127.0.0.1");
    issue("client", "ca");
    issue("rogue", "rogue-ca");
    const own = (name) => ({ cert: at(`${name}.pem`), key: at(`${name}.key`) });
    const flags = (name) => [
      "--tls-cert",
      own(name).cert,
      "--tls-key",
      own(name).key,
      "--tls-ca",
      at("ca.pem"),
    ];
    const { stderr } = await withServe(flags("server"), async ({ address: server }) => {
      const passed = await loopback(server, ...flags("client"));
      assert.equal(passed.code, 0, passed.stderr);
      const ca = at("ca.pem");
      for (const tls of [
        undefined,
        { ca },
        { ca, ...own("rogue") },
        { ca: at("rogue-ca.pem"), ...own("client") },
      ])
        await assert.rejects(openSession({ server, tls }), { reason: "connection" });
    });
    assert.equal(stderr.match(/session opened/g).length, 2);
  }),
);
