import assert from "node:assert/strict";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import { layerLines } from "../../mod.ts";
import { freePort, runCli, startCli } from "../support/process.ts";
import { startRelay } from "./relay.ts";

const loopback = (...words) => runCli(["loopback", ...words]);

test("by default it goes through every step, recovers from noise, and fits 80 columns", async () => {
  const { code, stdout, stderr } = await loopback();
  assert.equal(code, 0, stderr);
  assert.deepEqual(
    [...stderr.matchAll(/^ {2}ok {2}(\w+)/gm)].map(([, step]) => step),
    ["Attach", "Configure", "Start", "Clear", "Send", "Read", "Stop", "Detach"],
  );
  assert.match(
    stdout,
    /^Status +Link 0 +Link 1 +Buffers +Link 0 +Link 1\n {2}Link +active +active +Size +1,024/,
  );
  assert.match(stdout, /^ {2}Data messages( +300){4}$/m);
  assert.match(stdout, /\nPassed: 300 messages each way .*\nDDCMP recovered from \d+ CRC errors.*\n$/);
  for (const line of (stdout + stderr).split("\n")) assert.ok(line.length <= 80, line);
});

test("--json gives one line, and the flags reach the board", async () => {
  const flags = "--json --messages 9 --size 2000 --rate 64000 --window 1 --reply-timer 1500ms --trace";
  const { code, stdout, stderr } = await loopback(...flags.split(" "));
  assert.equal(code, 0, stderr);
  const { passed, messages, size, links } = JSON.parse(stdout);
  assert.deepEqual([passed, messages, size, links.length], [true, 9, 2000, 2]);
  for (const { verified, acknowledged, statistics, status } of links) {
    assert.deepEqual([verified, acknowledged, statistics.messagesReceived], [9, 9, 9]);
    assert.deepEqual([status.rate, status.replyTimerSeconds], [64_000, 2]);
  }
  assert.match(stderr, /whole seconds, so it is set to 2s/);
  assert.match(stderr, /STACK/);
});

test("a doubled message gives exit 1, the reports and the fault", async () => {
  const ports = [await freePort(), await freePort()];
  const addresses = (scheme) => ports.map((port) => `${scheme}://127.0.0.1:${port}`);
  const double = (message, index) => (index === 4 ? [message, message] : [message]);
  const { code, stdout, stderr } = await startRelay(addresses("tcp-listen"), double).pipe(
    Effect.zipRight(Effect.promise(() => loopback(...addresses("tcp"), "--messages", "20"))),
    Effect.scoped,
    Effect.provide(layerLines),
    Effect.runPromise,
  );
  assert.equal(code, 1);
  assert.match(stdout, /Data messages/);
  assert.doesNotMatch(stdout, /Passed/);
  assert.match(stderr, /\nddcmp: The test failed\. Link 1 received message 5 again in place of message 6\n$/);
});

test("links that do not start give exit 1, and JSON that says why", async () => {
  const { code, stdout } = await loopback("sim:a", "sim:b", "--timeout", "200ms", "--json");
  const { passed, error } = JSON.parse(stdout);
  assert.deepEqual([code, passed], [1, false]);
  assert.match(error, /link 0 to start on sim:a: nothing has been heard/);
});

test("Ctrl-C says how far it got", async () => {
  const run = startCli(["loopback", "--rate", "2400", "--messages", "1000", "--trace"]);
  await run.waitFor(/DATA/);
  const { code, stdout, stderr } = await run.stop("SIGINT");
  assert.deepEqual([code, stdout], [130, ""]);
  assert.match(stderr, /^Interrupted, with \d+ of 1,000 messages verified$/m);
});

test("one line needs --plug", async () => {
  const { code, stderr } = await loopback("sim:a");
  assert.equal(code, 2);
  assert.match(stderr, /^ddcmp: Give two lines .* one line with --plug.*\n$/);
});
