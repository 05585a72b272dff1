import assert from "node:assert/strict";
import process from "node:process";
import { test } from "node:test";
import { Session } from "@ddcmp/dli";
import { Board, EmbeddedBoard } from "@ddcmp/icp";
import { Lines } from "@ddcmp/link";
import { mopDump, mopLoad, mopLoop } from "@ddcmp/mop";
import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import { linkOn, simulate } from "../link/support.ts";
import { linkAt, simLines, together } from "../shared/support.ts";
import { assertBooted, assertHolds, PROGRAMS, recorder, rig, seeded, targetOnCable } from "./support.ts";
import { makeTarget, pattern, raw } from "./target.ts";

const SEEDS = Number(process.env.MOP_SEEDS ?? 4);
const { secondary, tertiary, system } = PROGRAMS;

test("three stages load in order, and a burst of requests draws one secondary loader", () =>
  simulate(function* () {
    const { link, target } = yield* rig({ burst: 8 });
    const { onEvent, of } = recorder();
    const [result] = yield* together(mopLoad(link, { ...PROGRAMS, onEvent }), target.boot);
    assertBooted(target);
    assert.deepEqual(result, { program: "system", bytes: 5000, confirmed: true, repeats: 0 });
    assert.deepEqual(
      of("Requested").map(({ program }) => program),
      Object.keys(PROGRAMS),
    );
    assert.deepEqual(of("Progress").at(-1), { _tag: "Progress", program: "system", done: 5000, total: 5000 });
    assert.equal((yield* link.status).state, "halted");
  }));

test("with losses, slow answers and drops of carrier, a load is whole or says that it is in doubt", async () => {
  let confirmed = 0;
  for (let seed = 1; seed <= SEEDS; seed++)
    await simulate(function* () {
      const random = seeded(seed);
      const slowness = () => (random() < 0.05 ? 5000 : 0);
      const { link, target, cut } = yield* rig({ loses: () => random() < 0.1, slowness });
      yield* Effect.forkScoped(target.boot);
      yield* Effect.forkScoped(Effect.delay(cut("2 minutes"), 5000 + Math.floor(random() * 20_000)));
      const result = yield* Effect.merge(mopLoad(link, PROGRAMS));
      if (result.confirmed) confirmed++;
      else assert.match(result.message, /start address of the system .* may be running it/, `seed ${seed}`);
      assertBooted(target);
    });
  assert.ok(confirmed >= 0.7 * SEEDS, `${confirmed} were confirmed`);
});

test("one slow answer costs one repeat, and does not double every later block", () =>
  simulate(function* () {
    let answers = 0;
    const { link, target } = yield* rig({ slowness: () => (++answers === 3 ? 4000 : 0) });
    const [{ repeats }] = yield* together(mopLoad(link, { system }), target.loader(2));
    assertHolds(target, system);
    assert.equal(repeats, 1);
  }));

test("load numbers wrap, blocks fit the stated buffer, and the start address never has number 0", () =>
  simulate(function* () {
    const { link, target } = yield* rig({ buffer: 17 }, {});
    const image = raw(0o1000, pattern(2560));
    yield* together(mopLoad(link, { system: image }), target.loader(2));
    assertHolds(target, image);
    assert.equal((yield* target.link.status).counters.messagesReceived, 256 + 2);
  }));

test("a target that restarts in the middle is loaded again from what it asks for", () =>
  simulate(function* () {
    const { link, target } = yield* rig();
    const wipe = Effect.sync(() => target.memory.fill(0));
    yield* together(mopLoad(link, PROGRAMS), Effect.all([target.loader(2, 5), wipe, target.boot]));
    assertBooted(target);
  }));

test("a lone secondary loader is sent again only when asked for, and is never called confirmed", () =>
  simulate(function* () {
    let messages = 0;
    const { link, target } = yield* rig({ loses: () => ++messages === 2 });
    const [result] = yield* together(mopLoad(link, { secondary }), target.rom);
    assertHolds(target, secondary);
    assert.deepEqual(result, { program: "secondary", bytes: 500, confirmed: false, repeats: 1 });
    assert.equal((yield* target.link.status).unread, 0);
  }));

test("a password boots a running target, and a wrong one is given up", () =>
  simulate(function* () {
    const { link, target } = yield* rig();
    yield* Effect.forkScoped(Effect.zipRight(target.dumper({ password: "7,7,7,7" }), target.boot));
    const wrong = yield* Effect.flip(mopLoad(link, { ...PROGRAMS, password: new Uint8Array(4), retries: 2 }));
    assert.match(wrong.message, /after 3 requests to boot. Check the password/);
    yield* mopLoad(link, { ...PROGRAMS, password: new Uint8Array(4).fill(7) });
    assertBooted(target);
  }));

test("keep serves one load after another, tells of a failure once, and answers the loop test", () =>
  simulate(function* () {
    const { link, target } = yield* rig();
    const { onEvent, of } = recorder();
    const serving = yield* Effect.fork(mopLoad(link, { system, keep: true, timeout: "1 minute", onEvent }));
    yield* target.loader(2);
    yield* Effect.ignore(Effect.timeout(target.rom, "1 minute"));
    yield* Effect.sleep("1 hour");
    target.memory.fill(0);
    yield* target.loader(2);
    assertHolds(target, system);
    assert.equal((yield* mopLoop(target.link, { count: 2 })).echoed, 2);
    assert.equal(of("Loaded").length, 2);
    assert.deepEqual(
      of("Failed").map(({ error }) => error.reason),
      ["no-program"],
    );
    yield* Fiber.interrupt(serving);
  }));

const script =
  (...messages) =>
  (target) =>
    Effect.forEach(messages, (bytes) => Effect.zipRight(target.say(...bytes), Effect.sleep("1 second")));
const SYSTEM = [8, 12, 1, 2];

for (const [name, options, act, expected] of [
  [
    "a program that was not given",
    { secondary },
    script([8, 12, 1, 1]),
    /asks for a tertiary loader, and none/,
  ],
  ["a file by name", { secondary }, script([...SYSTEM, 4, 46, 46, 47, 120]), /asks for a system, and none/],
  [
    "a buffer of no bytes",
    { system },
    script([...SYSTEM, 0, 0, 0x91, 1, 2, 0, 0]),
    /messages of only 0 bytes/,
  ],
  ["a number out of turn", { system }, script(SYSTEM, [10, 9, 0]), /asked for load number 9/],
  ["a block stored badly", { system }, script(SYSTEM, [10, 1, 1]), /could not store .* at 0o20000/],
  ["another message", { system }, script(SYSTEM, [14, 0, 0, 0, 0]), /with Memory Dump Data/],
  ["silence", { system }, script(SYSTEM, [8], [99], [10]), /did not answer .* in 11 attempts$/],
  ["no request", { system, timeout: "5 seconds" }, script(), /for 5 s: the target has not asked/],
  ["too little memory", { system: raw(0o177000, pattern(600)) }, (t) => t.loader(2), /could not store/],
  ["a secondary that overruns the ROM", { secondary: raw(6, pattern(4083)) }, (t) => t.rom, /room for 4,082/],
  ["a secondary that never runs", { secondary }, (t) => Effect.forever(t.rom), /after 11 attempts/],
  ["a program past the last address", { tertiary: raw(2 ** 32 - 1, pattern(2)) }, script(), /runs past/],
  ["a short password", { tertiary, password: new Uint8Array(3) }, script(), /4 or 8 bytes/],
])
  test(`a load fails with the cause: ${name}`, () =>
    simulate(function* () {
      const { link, target } = yield* rig();
      yield* Effect.forkScoped(act(target));
      assert.match((yield* Effect.flip(mopLoad(link, options))).message, expected);
    }));

for (const [ours, theirs] of [
  // This target speaks unasked, and must take the line for that within our reply timer.
  ["duplex=half", "duplex=half&role=secondary&select-timer=200ms"],
  ["role=control&station=5", "role=tributary&station=5"],
  ["role=tributary&station=5", "role=control&station=5"],
])
  test(`a dump, a loop test and a load work with ${ours}`, () =>
    simulate(function* () {
      const lines = yield* simLines;
      const link = yield* linkAt(lines, `sim:x?bus&rate=56000&${ours}`);
      const target = yield* makeTarget(yield* lines.open(`sim:x?${theirs}`), { patience: "1 second" });
      yield* link.startMaintenance;
      yield* Effect.forkScoped(Effect.zipRight(target.dumper(), target.boot));
      assert.equal((yield* mopLoop(link, { count: 2, interval: 0 })).echoed, 2);
      assert.equal((yield* mopDump(link, { length: 1000 })).bytes, 1000);
      yield* mopLoad(link, PROGRAMS);
      assertBooted(target);
    }));

test("a session boots a target that still talks ordinary DDCMP, and leaves the link fit for ordinary use", () =>
  simulate(function* () {
    const lines = yield* simLines;
    const settings = { lines: { 0: "sim:x?rate=56000" }, simulatedPairs: false };
    const board = yield* Effect.provideService(EmbeddedBoard.make(settings), Lines, lines);
    const session = yield* Effect.provideService(Session.make(), Board, board);
    const line = yield* lines.open("sim:x");
    const tooLong = yield* Effect.flip(mopLoad(session, { secondary: raw(6, pattern(975)) }));
    assert.match(tooLong.message, /room for 974. Give the board larger buffers/);

    const loading = yield* Effect.fork(mopLoad(session, { ...PROGRAMS, password: new Uint8Array(4) }));
    yield* Effect.sleep(100);
    yield* Effect.scoped(
      Effect.flatMap(linkOn(line), (old) => Effect.ignore(Effect.timeout(old.start, "1 minute"))),
    );
    const target = yield* makeTarget(line);
    yield* target.boot;
    assert.equal((yield* loading).confirmed, true);
    assertBooted(target);

    yield* target.link.stop();
    yield* together(session.start, target.link.start);
    assert.match((yield* Effect.flip(mopLoad(session, PROGRAMS))).message, /Stop the link/);
    yield* session.send(pattern(3));
    assert.deepEqual(yield* target.link.receive, pattern(3));
  }));

for (const role of ["primary", "secondary"])
  test(`H15: as the ${role} of a half-duplex line, we say nothing to a boot ROM but its program`, () =>
    simulate(function* () {
      const lines = yield* simLines;
      const link = yield* linkAt(lines, `sim:x?rate=56000&duplex=half&role=${role}`);
      const target = yield* makeTarget(yield* lines.open("sim:x"));
      yield* together(mopLoad(link, PROGRAMS), Effect.delay(target.boot, "10 seconds"));
      assertBooted(target);
      assert.equal((yield* target.link.status).counters.messagesReceived, 1 + 7 + 21);
    }));

test("a tertiary loader whose request was lost is left in peace to ask again", () =>
  simulate(function* () {
    const fates = [];
    const { link, target } = yield* rig({ loses: () => fates.pop() });
    const loseNext = Effect.sync(() => fates.push(true));
    yield* together(
      mopLoad(link, PROGRAMS),
      Effect.all([target.rom, target.loader(1), loseNext, target.loader(2)]),
    );
    assertBooted(target);
  }));

test("a session outlasts drops of carrier, though its board halts the link after each", () =>
  simulate(function* () {
    const { cable, target, cut } = yield* targetOnCable();
    const lines = { ...(yield* simLines), open: () => Effect.succeed(cable.a) };
    const settings = { lines: { 0: "sim:x" }, simulatedPairs: false };
    const board = yield* Effect.provideService(EmbeddedBoard.make(settings), Lines, lines);
    const session = yield* Effect.provideService(Session.make(), Board, board);
    const untilSystem = Effect.all([target.rom, target.loader(1)]);
    const rest = together(target.loader(2), Effect.delay(cut("2 minutes"), 300));
    yield* together(mopLoad(session, PROGRAMS), Effect.zipRight(untilSystem, rest));
    assertBooted(target);
  }));
