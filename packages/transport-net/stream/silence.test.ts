import assert from "node:assert/strict";
import { connect } from "node:net";
import { test } from "node:test";
import { encodeFrame } from "@ddcmp/codec";
import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import * as Logger from "effect/Logger";
import { healthBecomes, numbered, take } from "../../../test/link/support.ts";
import { carry, openEnd, openListener, startAll, startPath } from "../testing/ends.ts";
import { runQuickly } from "../testing/quick-time.ts";

const within30s = Effect.timeout("30 seconds");

/** Runs a test on a dialler and a listener that are joined by a path. `logs` fills with what they log. */
const onPath = (options, body, [listens, dials] = ["", ""]) =>
  runQuickly(function* () {
    const logs = [];
    const logger = Logger.make(({ message }) => logs.push(String(message)));
    const quietly = Effect.provide(Logger.replace(Logger.defaultLogger, logger));
    const listener = yield* quietly(openListener(listens, options));
    const path = yield* startPath(listener.port);
    const dialler = yield* openEnd(`tcp://127.0.0.1:${path.port}${dials}`, options);
    yield* startAll(listener, dialler);
    yield* carry(dialler, listener, numbered(3));
    yield* Effect.gen(() => body({ listener, dialler, path, logs }));
  });

for (const replyTimer of ["3 seconds", "2 minutes"]) {
  test(`a dialled line that goes silent is back within 30 s, with a reply timer of ${replyTimer}`, () =>
    onPath({ replyTimer }, function* ({ listener, dialler, path }) {
      path.kill();
      yield* within30s(carry(dialler, listener, numbered(20, 3)));
      assert.equal((yield* dialler.health).cause, "running");
    }));
}

const SHARED = [
  ["?duplex=half&role=secondary", "?duplex=half"],
  ["?role=tributary&station=5", "?role=control&station=5"],
];

for (const ends of [...SHARED, ...SHARED.map((ends) => ends.toReversed())]) {
  test(`a shared line that goes silent is back within 30 s, dialled by ${ends[1]}`, () =>
    onPath(
      {},
      function* ({ listener, dialler, path }) {
        path.kill();
        yield* within30s(carry(dialler, listener, numbered(20, 3)));
        yield* carry(listener, dialler, numbered(5));
      },
      ends,
    ));
}

for (const ends of SHARED) {
  test(`a shared line that goes silent before it has started is back, dialled by ${ends[1]}`, () =>
    runQuickly(function* () {
      const listener = yield* openListener(ends[0]);
      const path = yield* startPath(listener.port);
      const dialler = yield* openEnd(`tcp://127.0.0.1:${path.port}${ends[1]}`);
      path.isOut = true;
      const starting = yield* Effect.fork(startAll(listener, dialler));
      yield* Effect.sleep("1 second");
      path.isOut = false;
      yield* within30s(Fiber.join(starting));
    }));
}

test("a second caller draws no REP from a listener in maintenance mode, and a redialled peer gets through", () =>
  runQuickly(function* () {
    const listener = yield* openEnd("tcp-listen://0");
    yield* listener.startMaintenance;
    const heard = [];
    const call = (byte) =>
      Effect.acquireRelease(
        Effect.sync(() => connect(listener.port, "127.0.0.1").on("error", () => {})),
        (socket) => Effect.sync(() => socket.destroy()),
      ).pipe(
        Effect.map((socket) => socket.on("data", (bytes) => heard.push(...bytes))),
        Effect.map((socket) => socket.write(encodeFrame({ _tag: "MAINT", data: Uint8Array.of(byte) }))),
      );
    for (const byte of [1, 2]) {
      yield* call(byte);
      assert.deepEqual([...(yield* within30s(take(listener, 1)))[0]], [byte]);
    }
    assert.deepEqual(heard, []);
  }));

test("a caller that is not the peer does not bring an idle link up, nor keep the peer out", () =>
  onPath({}, function* ({ listener, dialler }) {
    yield* dialler.line.setDtr(false);
    yield* healthBecomes(listener, "no-carrier");
    const stranger = connect(listener.port, "127.0.0.1").on("error", () => {});
    stranger.resume().write("GET / HTTP/1.0\r\n\r\n");
    yield* Effect.sleep("5 seconds");
    assert.match((yield* listener.health).message, /carrier is back, but the peer has not answered/);
    yield* dialler.line.setDtr(true);
    yield* Effect.timeout(healthBecomes(listener, "running"), "2 seconds");
  }));

test("after an outage that swallows new connections too, the line is back within 30 s of its end", () =>
  onPath({ keepalive: "2 seconds" }, function* ({ listener, dialler, path }) {
    path.kill();
    path.isOut = true;
    yield* within30s(healthBecomes(dialler, "no-answer"));
    yield* Effect.sleep("15 seconds");
    path.isOut = false;
    yield* within30s(carry(listener, dialler, numbered(20)));
  }));

test("a peer that is frozen and resumes keeps its connection, and loses nothing", () =>
  onPath({}, function* ({ listener, dialler, path }) {
    path.freeze();
    const sending = yield* Effect.fork(carry(dialler, listener, numbered(20, 3)));
    yield* Effect.sleep("30 seconds");
    assert.equal((yield* dialler.health).cause, "no-answer");
    path.thaw();
    yield* Fiber.join(sending);
    yield* Effect.sleep("10 seconds");
    assert.ok(path.calls.length > 1);
    assert.deepEqual(
      path.calls.filter(({ isOpen }) => isOpen),
      [path.calls[0]],
    );
  }));

for (const [name, options] of [
  ["a full buffer", { receiveBuffers: 2 }],
  ["a full buffer and a long reply timer", { receiveBuffers: 2, replyTimer: "2 minutes" }],
]) {
  test(`a peer with ${name} is alive, and no other connection is tried`, () =>
    onPath(options, function* ({ dialler, path }) {
      yield* Effect.fork(dialler.sendAll(numbered(20, 3)));
      yield* Effect.sleep("20 seconds");
      const { up, cause } = yield* dialler.health;
      assert.deepEqual([up, cause, path.calls.length], [true, "held-back", 1]);
    }));
}

/** Calls again and again, says STRT, and hangs up after two seconds. It ends once it is answered. */
const callImpatiently = (port) =>
  Effect.suspend(() => {
    let isAnswered = false;
    const socket = connect(port, "127.0.0.1").on("error", () => {});
    socket.on("data", () => (isAnswered = true)).write(encodeFrame({ _tag: "STRT" }));
    return Effect.ensuring(
      Effect.map(Effect.sleep("2 seconds"), () => isAnswered),
      Effect.sync(() => socket.destroy()),
    );
  });

test("a listener gives a dead connection up to a peer that redials every few seconds", () =>
  onPath({}, function* ({ listener, path }) {
    path.kill();
    yield* Effect.fork(Effect.forever(callImpatiently(listener.port)));
    yield* within30s(healthBecomes(listener, "peer-restarted"));
  }));

test("a listener finds a peer that has redialled on an idle link, and says nothing", () =>
  onPath({}, function* ({ listener, dialler, path }) {
    path.kill();
    yield* dialler.line.setDtr(false);
    yield* dialler.line.setDtr(true);
    yield* within30s(carry(listener, dialler, numbered(5)));
  }));

test("a live connection is kept against a caller that speaks DDCMP, which is logged once", () =>
  onPath({}, function* ({ listener, dialler, logs }) {
    for (let call = 0; call < 2; call++) {
      const socket = connect(listener.port, "127.0.0.1").on("error", () => {});
      socket.resume().write(encodeFrame({ _tag: "STRT" }));
      yield* Effect.async((resume) => void socket.on("close", () => resume(Effect.void)));
    }
    yield* carry(dialler, listener, numbered(5, 3));
    assert.equal(logs.length, 1);
    assert.match(logs[0], /turned away a caller from 127\.0\.0\.1:\d+: the line is in use/);
  }));

test("a listener that nobody calls says that the other end must dial", () =>
  runQuickly(function* () {
    const listener = yield* openEnd("tcp-listen://0");
    yield* Effect.fork(listener.start);
    yield* Effect.sleep("1 second");
    assert.match((yield* listener.health).message, /listening on 127\.0\.0\.1:\d+; the other end must dial/);
  }));
