import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { skipPyDecnet, skipSimh, startPyDecnet, startSimh, withPeer } from "../peers/support.ts";
import { freePort, ROOT, runCli, startCli, startProcess, withTempFolder } from "../support/process.ts";

const SECONDS = 160;
const PYDECNET = { skip: skipPyDecnet, timeout: 175_000 };
const SIMH = { skip: skipSimh, timeout: 175_000 };

/** Checks a peer over TCP and over UDP at once. */
const check = (start) =>
  Promise.all(
    ["tcp", "udp"].map((mode) =>
      withPeer(start, mode, async (line) => {
        const { code, stdout, stderr } = await runCli(["check", line, "--json"], { timeout: SECONDS * 1000 });
        assert.equal(code, 1, stderr);
        const { results } = JSON.parse(stdout);
        const having = (wanted) =>
          results.filter(({ verdict }) => verdict === wanted).map(({ rule }) => rule);
        const seen = Object.fromEntries(results.map(({ rule, seen }) => [rule, seen]));
        return { failed: having("fail"), untried: having("not-testable"), seen };
      }),
    ),
  );

test("check finds PyDECnet's quirks, and no others", PYDECNET, async () => {
  const [tcp, udp] = await check(startPyDecnet);
  assert.deepEqual([tcp.failed, tcp.untried], [["S11", "N17", "D1", "T2"], []]);
  assert.deepEqual(
    [udp.failed, udp.untried],
    [
      ["S11", "T2"],
      ["F1", "F6", "F7"],
    ],
  );
  assert.match(udp.seen.D1, /reason=17/);
  assert.equal(tcp.seen.K2, "it stops; STRT starts it again");
});

test("check finds SIMH's quirks, and no others", SIMH, async () => {
  const [tcp, udp] = await check(startSimh);
  assert.deepEqual([tcp.failed, tcp.untried], [["S11", "N17", "F6", "R8", "R10", "R11"], ["T2"]]);
  assert.deepEqual(
    [udp.failed, udp.untried],
    [
      ["S11", "N17", "R8", "R10", "R11"],
      ["F1", "F6", "F7", "T2"],
    ],
  );
  assert.match(tcp.seen.R8, /until a REP prodded it/);
  assert.match(tcp.seen.F6, /fill bytes then drew NAK .* reason=1/);
  assert.equal(tcp.seen.K2, "it stops, and then ignores STRT");
  assert.match(tcp.seen.M11, /flags on ACK, DATA, NAK too/);
});

test("with a speed limit SIMH sends REP, and check finds its unused byte set", SIMH, () =>
  withTempFolder(async (folder) => {
    const [ini, port, peerPort] = [join(folder, "limited.ini"), await freePort(), await freePort()];
    const usual = readFileSync(join(ROOT, "test/peers/fixtures/dmc.ini"), "utf8");
    writeFileSync(ini, usual.replace(/^attach/m, "set dmc0 speed=56000\nattach"));
    const simh = startProcess([process.env.SIMH_PDP11, ini, `${port}`, `${peerPort}`, "TCP", "0", "80"]);
    try {
      // The limit holds only if no peer is there when SIMH first looks.
      await new Promise((resolve) => setTimeout(resolve, 4000));
      const { stdout } = await runCli(["check", `tcp://127.0.0.1:${port}`, "--only", "R11,M4"]);
      assert.match(stdout, /^pass {2}R11 .*\nFAIL {2}M4 .*: REP with \d+ in its RESP byte/);
    } finally {
      await simh.stop("SIGKILL");
    }
  }),
);

for (const [name, start, options] of [
  ["PyDECnet", startPyDecnet, PYDECNET],
  ["SIMH", startSimh, SIMH],
]) {
  test(`${name} answers pings, and passes the example's acceptance test`, options, async () => {
    const example = join(ROOT, "docs/examples/automation/accept-line.ts");
    const [pinged, accepted] = await Promise.all([
      withPeer(start, "tcp", (line) => runCli(["ping", line, "--count", "20", "--interval", "0", "--json"])),
      withPeer(start, "tcp", (line) => runCli(["run", example, line])),
    ]);
    assert.deepEqual([pinged.code, JSON.parse(pinged.stdout).echoed], [0, 20]);
    assert.equal(accepted.code, 0, accepted.stdout + accepted.stderr);
  });
}

test("PyDECnet trades messages with SIMH through a bridge", { ...SIMH, skip: skipPyDecnet || skipSimh }, () =>
  withPeer(startSimh, "tcp", async (simh) => {
    const port = await freePort();
    const bridge = startCli(["bridge", `tcp://127.0.0.1:${port}`, simh, "--json"]);
    const pydecnet = startPyDecnet({ command: "ping", port, count: 100, size: 200 });
    try {
      const { event, messages, unexpected } = await pydecnet.summary();
      // The unexpected one is SIMH's greeting.
      assert.deepEqual({ event, messages, unexpected }, { event: "done", messages: 100, unexpected: 1 });
    } finally {
      await Promise.all([pydecnet.stop(), bridge.stop()]);
    }
    assert.deepEqual(
      JSON.parse((await bridge.done).stdout).flows.map(({ taken }) => taken),
      [100, 101],
    );
  }),
);
