import assert from "node:assert/strict";
import { test } from "node:test";
import { freePort, runCli, startCli } from "../support/process.ts";
import { echo, withStation } from "./support.ts";

test("ping crosses a bridge to an echo, and the bridge accounts for each message when it is stopped", () =>
  withStation(echo, async (far) => {
    const port = await freePort();
    const bridge = startCli(["bridge", `tcp-listen://${port}`, far, "--json"]);
    try {
      const { code, stdout } = await runCli([
        "ping",
        `tcp://127.0.0.1:${port}`,
        "--count",
        "3",
        "--interval",
        "10ms",
      ]);
      assert.match(
        stdout,
        /^(ping \d: 64 bytes in [\d.]+ ms\n){3}3 sent, 3 echoed, 0 lost\nround trip: min /,
      );
      assert.equal(code, 0);
    } finally {
      await bridge.stop("SIGINT");
    }
    const { flows } = JSON.parse((await bridge.done).stdout);
    assert.deepEqual(
      flows.map(({ taken, delivered }) => [taken, delivered]),
      [
        [3, 3],
        [3, 3],
      ],
    );
  }));

test("ping counts what a bad echo does, and fails", () => {
  const unreliable = async (link) => {
    await link.send("HELLO");
    const first = await link.expect();
    await link.sendAll([first, first]);
    const { data } = await link.expect();
    await link.send(data.with(20, ~data[20]));
    link.faults.damage({ kind: "DATA" });
    await echo(link);
  };
  return withStation(unreliable, async (line) => {
    const { code, stdout, stderr } = await runCli([
      "ping",
      line,
      "--count",
      "3",
      "--timeout",
      "2s",
      "--json",
    ]);
    const { errors, roundTripMs, line: _, ...counts } = JSON.parse(stdout);
    assert.deepEqual(counts, { sent: 3, echoed: 2, lost: 1, late: 0, doubled: 1, corrupt: 1, other: 1 });
    assert.ok(errors.damaged === 1 && errors.naksSent >= 1 && roundTripMs.min <= roundTripMs.max);
    assert.match(stderr, /Of 3 pings, 1 lost, 1 doubled, 1 corrupt/);
    assert.equal(code, 1);
  });
});

test("check prints a verdict for each rule", () =>
  withStation(echo, async (line) => {
    const { code, stdout } = await runCli(["check", line, "--only", "r1,N2"]);
    assert.match(
      stdout,
      /^pass {2}R1 .*\npass {2}N2 {3}A bad data CRC draws NAK 2: NAK .*\n2 passed, 0 failed, 0 not testable\n$/,
    );
    assert.equal(code, 0);
  }));

test("bridge refuses what makes no sense, and gives up at its timeout", async () => {
  const cases = [
    [["sim:a"], 2, /Give a second line, or --socket/],
    [["sim:a", "--socket", "9000"], 2, /--socket must be tcp-listen:/],
    [
      ["sim:a", "--socket", "udp-listen://0", "--timeout", "100ms"],
      1,
      /listening on 127\.0\.0\.1:[\s\S]*did not start within 100ms/,
    ],
  ];
  await Promise.all(
    cases.map(async ([args, wanted, pattern]) => {
      const { code, stderr } = await runCli(["bridge", ...args]);
      assert.match(stderr, pattern);
      assert.equal(code, wanted);
    }),
  );
});
