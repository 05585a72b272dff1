import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { openSession } from "ddcmp";
import { freePort, runCli, startCli, withTempFolder } from "../support/process.ts";

const addresses = async () => {
  const port = await freePort();
  return [`tcp://127.0.0.1:${port}`, `tcp-listen://127.0.0.1:${port}`];
};

const transfer = async (sendArgs, receiveArgs, input) => {
  const [near, far] = await addresses();
  return Promise.all([
    runCli(["send", near, ...sendArgs], { input }),
    runCli(["receive", far, ...receiveArgs]),
  ]);
};

test("a file of every byte value arrives whole", () =>
  withTempFolder(async (folder) => {
    const bytes = Uint8Array.from({ length: 3_000_001 }, (_, at) => at + (at >> 8) + (at >> 16));
    writeFileSync(join(folder, "file"), bytes);
    const [sent, received] = await transfer([join(folder, "file")], ["--count", "3049"]);
    assert.deepEqual([sent.code, received.code], [0, 0], sent.stderr + received.stderr);
    assert.match(sent.stdout, /^Sent 3,?049 messages.*all acknowledged/);
    assert.ok(Buffer.from(received.bytes).equals(bytes));
  }));

test("lines with any ending go one a message, and come out as hexadecimal", async () => {
  const [sent, received] = await transfer(["--lines"], ["--hex", "--count", "3"], "\ufeffa\r\n\r\nbc\rd");
  assert.equal(received.stdout.replaceAll(" ", ""), "61\n6263\n64\n");
  assert.match(sent.stderr, /Skipped 1 empty line/);
});

test("a bad line is named, and what came before it is delivered", async () => {
  const [sent, received] = await transfer(["--hex"], ["--lines", "--count", "1"], "0x68, 0x69\nzz\n");
  assert.equal(sent.code, 1);
  assert.match(sent.stderr, /line 2: .*Acknowledged: 1 message/);
  assert.equal(received.stdout, "hi\n");
});

test("send fails, and says how far it got, when the receiver takes no more", async () => {
  const [sent, received] = await transfer(
    ["--lines", "--timeout", "8s"],
    ["--lines", "--count", "2"],
    "a\nb\nc\nd\n",
  );
  assert.equal(received.stdout, "a\nb\n");
  assert.equal(sent.code, 1);
  assert.match(sent.stderr, /Acknowledged: 2 messages/);
});

test("send says what it is waiting for", async () => {
  const [near] = await addresses();
  const { code, stderr } = await runCli(["send", near, "--timeout", "2s"], { input: "x" });
  assert.equal(code, 1);
  assert.match(stderr, /refused/);
});

test("receive and echo serve one peer after another", async () => {
  const [[toReceive, receiving], [toEcho, echoing]] = [await addresses(), await addresses()];
  const [receiver, echo] = [startCli(["receive", receiving, "--lines"]), startCli(["echo", echoing])];
  try {
    for (const input of ["first", "second"]) {
      const runs = [runCli(["send", toReceive], { input }), runCli(["ping", toEcho, "--count", "2"])];
      for (const { code, stderr } of await Promise.all(runs)) assert.equal(code, 0, stderr);
    }
    await receiver.waitFor(/^first\nsecond\n$/);
  } finally {
    await Promise.all([receiver.stop(), echo.stop()]);
  }
});

test("--nudge reaches the line, from a command and from a server's board", async () => {
  const [[dial, listen], port] = [await addresses(), await freePort()];
  const server = startCli(["serve", "--listen", `${port}`, "--link", `0=${listen}`, "--nudge", "100ms"]);
  const echo = startCli(["echo", dial, "--nudge", "100ms", "--trace"]);
  try {
    await server.waitFor(/Listening/);
    const session = await openSession({ server: `${port}` });
    await session.start();
    for (const way of ["sent", "received"]) await echo.waitFor(new RegExp(`${way} +NAK resp=0 reason=3`));
    await session.send("still here");
    assert.equal(`${Buffer.from(await session.receive())}`, "still here");
    await session.close();
  } finally {
    await Promise.all([server.stop(), echo.stop()]);
  }
});
