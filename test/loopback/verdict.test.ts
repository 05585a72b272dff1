import assert from "node:assert/strict";
import { test } from "node:test";
import { Lines } from "@ddcmp/link";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import { formatLoopback, layerLines, testLoopback } from "../../mod.ts";
import { simulate } from "../link/support.ts";
import { startRelay } from "./relay.ts";

const simulated = (name, body) =>
  test(name, () =>
    simulate(function* () {
      yield* Effect.provide(Effect.scoped(Effect.gen(body)), layerLines);
    }),
  );

const testLines = (addresses, { size = 20, said = [], ...settings } = {}) =>
  testLoopback({ lines: addresses, size, onNotice: (text) => said.push(text), ...settings });

const throughRelay = (tamper, settings) =>
  Effect.zipRight(
    startRelay(["sim:a?rate=56000", "sim:b?rate=9600"], tamper),
    testLines(["sim:a", "sim:b"], { messages: 30, ...settings }),
  );

const at = (wanted, change) => (message, index, last) =>
  index === wanted ? change(message, last) : [message];
const swap = (message, index, last) => (index === 9 ? [] : index === 10 ? [message, last] : [message]);

simulated("it passes through an honest relay, which acknowledges messages before they arrive", function* () {
  const { failure, links } = yield* throughRelay();
  assert.equal(failure, undefined);
  assert.deepEqual(
    links.map(({ acknowledged, verified }) => [acknowledged, verified]),
    [
      [30, 30],
      [30, 30],
    ],
  );
});

for (const [fault, tamper, failure] of [
  ["lost", at(9, () => []), "received message 11 in place of message 10"],
  ["doubled", at(9, (message) => [message, message]), "received message 10 again in place of message 11"],
  ["late", swap, "received message 11 in place of message 10"],
  ["altered", at(9, (message) => [message.with(19, 0)]), "received altered data in place of message 10"],
  [
    "cut short",
    at(9, (message) => [message.subarray(0, 7)]),
    "received a message of 7 bytes in place of message 10",
  ],
  ["last and lost", at(29, () => []), "received 29 of 30 messages, though all were acknowledged"],
]) {
  simulated(`it fails, with the reports, when a message is ${fault}`, function* () {
    const result = yield* throughRelay(tamper);
    assert.equal(result.failure, `Link 1 ${failure}`);
    const text = formatLoopback(result).join("\n");
    assert.match(text, /Data messages/);
    assert.doesNotMatch(text, /Passed/);
  });
}

simulated("it fails when the last message comes twice", function* () {
  yield* startRelay(
    ["sim:a", "sim:b"],
    at(29, (message) => [message, message]),
  );
  const { failure } = yield* testLines(["sim:a", "sim:b"], { messages: 30 });
  assert.equal(failure, "Link 1 received message 30 again after the last message");
});

simulated("a one-byte message is known by its place", function* () {
  const { failure } = yield* throughRelay(
    at(299, (message) => [message, message]),
    { size: 1, messages: 400 },
  );
  assert.equal(failure, "Link 1 received message 300 again in place of message 301");
});

const plugIn = (address) =>
  Effect.gen(function* () {
    const line = yield* (yield* Lines).open(address);
    const waiting = [];
    const receive = (bytes) => waiting.push(bytes) && line.wake();
    yield* line.attach({ receive, pull: () => waiting.shift(), sent() {}, carrier() {}, fault() {} });
    yield* line.setDtr(true);
  });

simulated("one link passes on a loopback plug, and two on plugs of their own do not", function* () {
  yield* Effect.forEach(["sim:a?rate=9600", "sim:b?rate=9600", "sim:c?rate=9600"], plugIn);
  const alone = yield* testLines(["sim:a"], { messages: 20 });
  assert.match(formatLoopback(alone).join("\n"), /^Passed: 20 messages came back/m);
  const { failure } = yield* testLines(["sim:b", "sim:c"]);
  assert.match(failure, /^Link \d received its own message in place of message 1$/);
});

simulated("it fails when the peer restarts", function* () {
  const relay = yield* startRelay(["sim:a?rate=9600", "sim:b?rate=9600"]);
  const said = [];
  const testing = yield* Effect.fork(testLines(["sim:a", "sim:b"], { messages: 300, said }));
  yield* Effect.sleep("2 seconds");
  yield* relay.first.stop({ keepDtr: true });
  yield* Effect.fork(relay.first.start);
  const { failure, links } = yield* Fiber.join(testing);
  assert.match(failure, /^Link 0: .*the peer restarted the link \(exception 136\)/);
  assert.deepEqual(links[0].exceptions, { 136: 1 });
});

simulated("it says once what it is waiting for, and gives up with the same", function* () {
  const said = [];
  const error = yield* Effect.flip(testLines(["sim:a", "sim:b"], { timeout: Duration.minutes(1), said }));
  assert.match(
    error.message,
    /^After 1m, gave up waiting for link 0 to start on sim:a: nothing has been heard/,
  );
  assert.deepEqual(
    said.filter((text) => text.startsWith("Waiting")).map((text) => text.split(": ")[0]),
    ["Waiting for link 0 to start on sim:a", "Waiting for link 1 to start on sim:b"],
  );
});

simulated("a line that falls silent is named, and fails at the timeout", function* () {
  const relay = yield* startRelay(["sim:a?rate=9600", "sim:b?rate=9600"]);
  yield* Effect.fork(Effect.delay(relay.second.stop({ keepDtr: true }), "2 seconds"));
  const said = [];
  const { failure } = yield* testLines(["sim:a", "sim:b"], {
    messages: 300,
    timeout: Duration.minutes(1),
    said,
  });
  assert.match(
    failure,
    /^After 1m, gave up waiting for the acknowledgement of message \d+ of link 1; and for link 1 to recover: the peer has stopped answering; [^;]+$/,
  );
  assert.match(said.join("\n"), /^Waiting for the acknowledgement of message \d+ of link 1$/m);
  assert.match(said.join("\n"), /^Link 1: the peer has not answered seven REPs in a row \(exception 131\)$/m);
});

simulated("a slow line gets fewer messages, unless they are asked for", function* () {
  const counts = [];
  for (const rate of [300, 9600, 263_100]) {
    const result = yield* testLines([`sim:${rate}?rate=${rate}`, `sim:${rate}`], { size: 260 });
    assert.equal(result.failure, undefined);
    counts.push(result.messages);
  }
  assert.ok(counts[0] === 5 && counts[1] > 30 && counts[1] < 50 && counts[2] === 300, `${counts}`);
});

for (const [messages, size] of [
  [300, 260],
  [1000, 984],
  [200, 16_383],
  [2000, 1],
]) {
  simulated(`${messages} messages of ${size} bytes meet noise on the cable, and take seconds`, function* () {
    const result = yield* testLoopback({ messages, size });
    assert.match(formatLoopback(result).join("\n"), /^Passed.*\nDDCMP recovered from \d+ CRC errors/m);
    assert.ok(result.seconds < 8, `${result.seconds}`);
  });
}

simulated("settings that make no sense are named", function* () {
  for (const [options, message] of [
    [{ size: 0 }, /^size must be a whole number from 1 to 16383, not 0$/],
    [{ lines: ["sim:x", "sim:x"], messages: 1.5 }, /^messages must be a whole number/],
    [{ lines: ["sim:x", "sim:x", "sim:y"] }, /two links, or one/],
    [{ lines: ["sim:x"], server: "127.0.0.1:1" }, /not both/],
  ])
    assert.match((yield* Effect.flip(testLoopback(options))).message, message);
});
