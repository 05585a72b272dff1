import assert from "node:assert/strict";
import { test } from "node:test";
import { concatBytes, Deframer, describeFrame, encodeFrame } from "@ddcmp/codec";
import * as Effect from "effect/Effect";
import * as fc from "effect/FastCheck";
import * as TestClock from "effect/TestClock";
import * as TestContext from "effect/TestContext";
import { ClientSlot } from "../line/client-slot.ts";
import { withFaults } from "./mod.ts";

const data = (num, text = "abc") =>
  encodeFrame({ _tag: "DATA", resp: 0, num, data: new TextEncoder().encode(text) });
const ack = (resp) => encodeFrame({ _tag: "ACK", resp });
const names = (chunks) => new Deframer().push(concatBytes(chunks)).map(describeFrame);

/** A faulty line whose two sides the test works by hand. */
const rig = Effect.gen(function* () {
  const slot = new ClientSlot("test");
  const seen = { wire: [], received: [], carrier: [], sent: 0, reports: [] };
  const outgoing = [];
  const wake = () => {
    for (let bytes = slot.client.pull(0); bytes !== undefined; bytes = slot.client.pull(0)) {
      seen.wire.push(bytes);
      slot.client.sent();
    }
  };
  const status = () => ({ carrier: true, rate: undefined, detail: "up" });
  const line = withFaults(
    { name: "test", traits: { modes: ["sync"], framed: false }, status, attach: slot.attach, wake },
    ({ direction, harm, frame }) => seen.reports.push(`${direction} ${harm} ${frame._tag}`),
  );
  yield* line.attach({
    receive: (bytes) => seen.received.push(bytes),
    pull: () => outgoing.shift(),
    sent: () => seen.sent++,
    carrier: (present) => seen.carrier.push(present),
    fault: () => {},
  });
  const send = (...frames) => {
    outgoing.push(...frames);
    line.wake();
  };
  return { line, faults: line.faults, seen, send, arrive: (bytes) => slot.client.receive(bytes) };
});

const withRig = (use) => Effect.runSync(Effect.scoped(Effect.map(rig, use)));
const withClock = (use) =>
  Effect.runPromise(
    Effect.flatMap(rig, (parts) => Effect.gen(() => use(parts))).pipe(
      Effect.scoped,
      Effect.provide(TestContext.TestContext),
    ),
  );

test("the nth frame of a kind is dropped, and its sender believes that it left", () =>
  withRig(({ faults, seen, send }) => {
    const fault = faults.drop({ kind: "DATA", nth: 2, count: 2 });
    send(data(1), ack(0), data(2), data(3), data(4));
    assert.deepEqual(seen.wire, [data(1), ack(0), data(4)]);
    assert.deepEqual([seen.sent, fault.hits], [5, 2]);
    assert.deepEqual(seen.reports, ["sent dropped DATA", "sent dropped DATA"]);
  }));

test("damage strikes the part asked for, in one frame of a batch", () =>
  withRig(({ faults, seen, send }) => {
    faults.damage({ nth: 2 });
    faults.damage({ where: ({ num }) => num === 4, part: "header" });
    send(concatBytes([1, 2, 3, 4, 5].map((num) => data(num))));
    assert.deepEqual(names(seen.wire), [
      "DATA num=1 resp=0 length=3",
      "DATA num=2 resp=0: data CRC error",
      "DATA num=3 resp=0 length=3",
      "header CRC error",
      "DATA num=5 resp=0 length=3",
    ]);
  }));

test("a received frame is dropped at any chunking, and the fill around it stays", async () => {
  const fill = Uint8Array.of(0x96, 0x96);
  const stream = concatBytes([fill, data(1), fill, data(2, "lose me"), fill, ack(2)]);
  for (let size = 1; size <= stream.length; size++) {
    await withClock(function* ({ faults, seen, arrive }) {
      faults.drop({ direction: "received", where: (frame) => frame.data?.length === 7 });
      for (let at = 0; at < stream.length; at += size) arrive(stream.slice(at, at + size));
      yield* Effect.void;
      assert.deepEqual(concatBytes(seen.received), concatBytes([fill, data(1), fill, fill, ack(2)]));
    });
  }
});

test("any bytes pass unchanged under a fault that matches nothing, a cut-off frame included", () => {
  const part = fc.oneof(
    fc.uint8Array({ maxLength: 20 }),
    fc.nat(13).map((length) => data(1).slice(0, length)),
  );
  const property = fc.asyncProperty(fc.array(part), (chunks) =>
    withClock(function* ({ faults, seen, arrive }) {
      faults.drop({ direction: "received", where: () => false });
      for (const chunk of chunks) arrive(chunk);
      yield* TestClock.adjust("1 second");
      assert.deepEqual(concatBytes(seen.received), concatBytes(chunks));
    }),
  );
  return fc.assert(property, { seed: 5, numRuns: 40 });
});

test("noise has its rate, and depends on the seed but not on chunking", () => {
  const noisy = (seed, size) =>
    withRig(({ faults, seen, arrive }) => {
      const noise = faults.noise({ bitErrorRate: 1e-2, direction: "received", seed });
      for (let at = 0; at < 10_000; at += size) arrive(new Uint8Array(size));
      const bytes = concatBytes(seen.received);
      const flipped = [...bytes].flatMap((byte) => byte.toString(2).match(/1/g) ?? []).length;
      assert.equal(flipped, noise.hits);
      assert.ok(flipped > 700 && flipped < 900, `${flipped} of 80,000 bits`);
      return bytes;
    });
  assert.deepEqual(noisy(1, 10), noisy(1, 2500));
  assert.notDeepEqual(noisy(1, 10), noisy(2, 10));
});

test("carrier loss is signalled once, and loses traffic both ways until its last cause ends", () =>
  withRig(({ line, faults, seen, send, arrive }) => {
    const cut = faults.dropCarrier();
    faults.dropCarrier();
    send(data(1));
    arrive(ack(1));
    cut.cancel();
    assert.deepEqual([line.status().carrier, seen.wire, seen.received, cut.hits], [false, [], [], 2]);
    faults.clear();
    send(data(2));
    assert.deepEqual([line.status().carrier, seen.carrier, seen.wire], [true, [false, true], [data(2)]]);
  }));

test("injected frames go either way without the client being told that it sent one", () =>
  withRig(({ faults, seen }) => {
    faults.drop();
    faults.inject("sent", { _tag: "ACK", resp: 9 });
    faults.inject("received", Uint8Array.of(1, 2));
    assert.deepEqual([seen.wire, seen.received, seen.sent], [[ack(9)], [Uint8Array.of(1, 2)], 0]);
  }));

test("a fault that could never strike is refused", () =>
  withRig(({ faults }) => {
    assert.throws(() => faults.drop({ nth: 0 }), /nth must be a whole number/);
    assert.throws(() => faults.drop(3), /takes an object/);
    assert.throws(() => faults.drop({ kind: "data" }), /kind must be one of DATA/);
    assert.throws(() => faults.damage({ direction: "out" }), /sent, received/);
    assert.throws(() => faults.noise({ ber: 0.1 }), /bitErrorRate/);
    assert.throws(() => faults.noise({ bitErrorRate: 2 }), /from 0 to 1/);
  }));
