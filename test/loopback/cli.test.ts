import assert from "node:assert/strict";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import { EmbeddedBoard, FreewayServer, layerLines, Session } from "../../mod.ts";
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

test("flags that do not go together are refused before anything is opened", async () => {
  const server = `--server 127.0.0.1:${await freePort()}`;
  const cases = [
    ["sim:a", /Give two lines .* one line with --plug/],
    [`${server} --window 3`, /give --window to `ddcmp serve`/],
    [`${server} --links 0`, /--links takes two links/],
  ];
  for (const [words, complaint] of cases) {
    const { code, stderr } = await loopback(...words.split(" "));
    assert.deepEqual([code, stderr.split("\n").length], [2, 2]);
    assert.match(stderr, complaint);
  }
});

test("--server tests a server's links, frees them, and names one that is taken", () =>
  Effect.gen(function* () {
    const server = `127.0.0.1:${(yield* FreewayServer.make({ port: 0 })).port}`;
    const run = (...words) =>
      Effect.promise(() => loopback("--server", server, "--messages", "50", ...words));
    const passed = yield* run("--links", "1.2,1.3");
    assert.equal(passed.code, 0, passed.stderr);
    assert.match(passed.stdout, /^Status +Link 1\.2 +Link 1\.3 [^$]*^Passed: 50 messages/m);
    const [, { links }] = yield* (yield* EmbeddedBoard).snapshot;
    assert.deepEqual(
      [links[2], links[3]].map(({ owner, status }) => [
        owner,
        status.state,
        status.counters.messagesReceived,
      ]),
      Array(2).fill([undefined, "halted", 50]),
    );
    yield* Session.make({ link: 1 });
    const refused = yield* run();
    assert.equal(refused.code, 1);
    assert.match(refused.stderr, /\nddcmp: .*attach to link 0\.1.*-104.*\n$/);
  }).pipe(
    Effect.scoped,
    Effect.provide(EmbeddedBoard.layer({ boards: 2 })),
    Effect.provide(layerLines),
    Effect.runPromise,
  ));
