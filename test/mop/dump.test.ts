import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { concatBytes, toHex } from "@ddcmp/codec";
import { mopDump, mopDumpToFile, mopLoad, mopLoop } from "@ddcmp/mop";
import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import { linkOn, SimCable, simulate } from "../link/support.ts";
import { together } from "../shared/support.ts";
import { withTempFolder } from "../support/process.ts";
import { recorder, rig, seeded } from "./support.ts";
import { long, pattern, raw } from "./target.ts";

const SEEDS = Number(process.env.MOP_SEEDS ?? 4);
const dataOf = (of) => concatBytes(of("Data").map(({ data }) => data));

test("DEC's recorded dump and boot replay, and each of our frames is the recorded one", () =>
  simulate(function* () {
    const text = readFileSync(new URL("fixtures/dec-mop-dump-load.jsonl", import.meta.url), "utf8");
    const frames = text
      .trim()
      .split("\n")
      .map((row) => JSON.parse(row).hex);
    const [running, request, data, password, ask, program] = frames;
    const bytes = (hex) => Uint8Array.from(Buffer.from(hex, "hex"));
    const answers = { [request]: data, [password]: ask };
    const cable = yield* SimCable.make();
    const [heard, toSend] = [[], [running]];
    const receive = (frame) => {
      heard.push(toHex(frame));
      if (answers[heard.at(-1)]) toSend.push(answers[heard.at(-1)]);
      cable.b.wake();
    };
    const pull = () => (toSend.length > 0 ? bytes(toSend.shift()) : undefined);
    yield* cable.b.attach({ receive, pull, sent() {}, carrier() {}, fault() {} });
    const link = yield* linkOn(cable.a);
    yield* link.startMaintenance;
    cable.b.wake();

    const { onEvent, of } = recorder();
    const result = yield* mopDump(link, { address: 512, length: 4, onEvent });
    assert.deepEqual(result, { memorySize: 57_344, address: 512, bytes: 4, repeats: 0 });
    assert.equal(new TextDecoder().decode(dataOf(of)), "ABCD");
    yield* mopLoad(link, { password: new Uint8Array(4), secondary: raw(6, bytes(program).slice(14, -6)) });
    // The recorded host sent no Dump Complete.
    const [complete] = heard.splice(1, 1);
    assert.equal(complete.slice(16, -4), "01");
    assert.deepEqual(heard, [request, password, program]);
  }));

test("with losses, slow answers and a drop of carrier, a dump holds each byte once", async () => {
  for (let seed = 1; seed <= SEEDS; seed++)
    await simulate(function* () {
      const random = seeded(seed);
      const slowness = () => (random() < 0.1 ? 5000 : 0);
      const { link, target, cut } = yield* rig({ size: 4001, loses: () => random() < 0.1, slowness });
      target.memory.set(pattern(4001, seed));
      yield* Effect.forkScoped(target.dumper());
      yield* Effect.forkScoped(Effect.delay(cut("2 minutes"), Math.floor(random() * 10_000)));
      const { onEvent, of } = recorder();
      yield* mopDump(link, { onEvent });
      assert.deepEqual(dataOf(of), target.memory, `seed ${seed}`);
    });
});

const offer = (size, ...entries) => [12, 12, 1, ...long(size), 2, ...entries];
const block = (address, size) => [14, ...long(address), ...pattern(size)];

for (const [name, options, messages, expected, taken] of [
  ["no memory", {}, [offer(0)], /0 bytes of memory/, 0],
  ["4 GB of memory", {}, [offer(2 ** 32 - 1)], /give the length/, 0],
  ["a range past the end", { address: 8, length: 4 }, [offer(10)], /none at 0o12/, 0],
  ["a useless buffer", {}, [offer(10, 0x91, 1, 2, 5, 0)], /no room for data/, 0],
  [
    "too much, nothing, elsewhere",
    {},
    [offer(10), block(0, 11), block(0, 0), block(2, 8)],
    /memory at 0o0$/,
    0,
  ],
  ["a short answer, doubled", {}, [offer(10), block(0, 4), block(0, 4), block(0, 6)], /memory at 0o4$/, 4],
  ["a restart", {}, [offer(300), block(0, 240), [8, 12, 1, 0]], /restarted during the dump/, 240],
  ["another machine", {}, [offer(300), offer(400)], /restarted during the dump/, 0],
])
  test(`a dump fails with the cause: ${name}`, () =>
    simulate(function* () {
      const { link, target } = yield* rig();
      yield* Effect.forkScoped(Effect.forEach(messages, (bytes) => Effect.delay(target.say(...bytes), 500)));
      const { onEvent, of } = recorder();
      assert.match((yield* Effect.flip(mopDump(link, { ...options, onEvent }))).message, expected);
      assert.equal(dataOf(of).length, taken);
    }));

test("an offer in the middle of a dump may be a restart, and the user is told where", () =>
  simulate(function* () {
    const { link, target } = yield* rig();
    const messages = [offer(300), offer(300), block(0, 240), offer(300), block(240, 60)];
    yield* Effect.forkScoped(Effect.forEach(messages, (bytes) => Effect.delay(target.say(...bytes), 500)));
    const { onEvent, of } = recorder();
    yield* mopDump(link, { onEvent });
    assert.equal(of("Notice").length, 1);
    assert.match(of("Notice")[0].message, /offered its dump again at 0o360. If it restarted/);
  }));

const inRealTime = (body) => Effect.runPromise(Effect.scoped(Effect.gen(body)));

test("a file is replaced only by a whole dump, and each partial one is kept under its own name", () =>
  withTempFolder((folder) =>
    inRealTime(function* () {
      const path = join(folder, "core");
      const read = (name) => new Uint8Array(readFileSync(join(folder, name)));
      writeFileSync(path, pattern(9));
      const { link, target } = yield* rig({ size: 1000 }, {});
      target.memory.set(pattern(1000, 5));
      yield* Effect.flip(mopDumpToFile(link, path, { timeout: 10 }));
      assert.deepEqual(readdirSync(folder), ["core"]);

      yield* link.startMaintenance;
      const { onEvent, of } = recorder();
      const restarting = Effect.zipRight(target.dumper({ stopAfter: 2 }), target.say(8, 12, 1, 0));
      yield* together(Effect.flip(mopDumpToFile(link, path, { onEvent })), restarting);
      assert.match(of("Notice")[0].message, /not whole. Its first 480 bytes are in .*core.partial/);

      yield* Effect.sleep(20);
      yield* Effect.ignore(Effect.timeout(target.link.receiveAll, 1));
      const interrupted = yield* Effect.fork(mopDumpToFile(link, path));
      yield* Effect.zipRight(target.dumper({ stopAfter: 1 }), target.link.receive);
      yield* Fiber.interrupt(interrupted);
      assert.deepEqual(read("core"), pattern(9));
      assert.deepEqual(read("core.partial"), target.memory.slice(0, 480));
      assert.deepEqual(read("core.2.partial"), target.memory.slice(0, 240));

      const atTheEnd = Effect.map(target.dumper(), (end) => [end, read("core")]);
      const [, seen] = yield* together(mopDumpToFile(link, path), atTheEnd);
      assert.deepEqual(seen, ["complete", target.memory]);
      assert.equal(readdirSync(folder).length, 3);
    }),
  ));

test("a full disk is a clear error", { skip: !existsSync("/dev/full") }, () =>
  inRealTime(function* () {
    const { link, target } = yield* rig({}, {});
    yield* link.startMaintenance;
    yield* Effect.forkScoped(target.dumper());
    const { message } = yield* Effect.flip(mopDumpToFile(link, "/dev/full"));
    assert.equal(message, "Cannot write /dev/full: no space is left on the device");
  }),
);

test("the loop test tells echoed, unchanged, lost, late, doubled and corrupt apart", () =>
  simulate(function* () {
    const { link, target } = yield* rig();
    const looped = (message) => target.say(26, ...message.subarray(1));
    const fates = [
      looped,
      (message) => target.say(...message),
      (message) => Effect.delay(looped(message), 3100),
      (message) => Effect.zipRight(looped(message), looped(message)),
      (message) => looped(message.with(20, message[20] ^ 1)),
    ];
    yield* Effect.forkScoped(Effect.forEach(fates, (fate) => Effect.flatMap(target.link.receive, fate)));
    const { roundTripMs, ...counts } = yield* mopLoop(link, { count: 5 });
    assert.deepEqual(counts, { sent: 5, echoed: 3, lost: 2, late: 1, doubled: 1, corrupt: 1, unchanged: 1 });
    // Twice 74 bytes at 56,000 bit/s, and twice 2 ms.
    assert.equal(Math.round(roundTripMs.min), 25);
  }));
