import assert from "node:assert/strict";
import { test } from "node:test";
import { encodeFrame } from "@ddcmp/codec";
import * as Effect from "effect/Effect";
import { numbered } from "../../test/link/support.ts";
import { freePort } from "../../test/support/process.ts";
import { carry, openEnd, startAll } from "./testing/ends.ts";
import { runQuickly } from "./testing/quick-time.ts";
import { UdpPeer } from "./udp-peer.ts";

const FRAME = encodeFrame({ _tag: "STRT" });

test("datagrams from another port are named, and followed only when that is asked for", () =>
  runQuickly(function* () {
    const elsewhere = (yield* openEnd(`udp://127.0.0.1:${yield* Effect.promise(freePort)}?listen=0`)).port;
    const pairWith = (option) =>
      Effect.gen(function* () {
        const near = yield* openEnd(`udp://127.0.0.1:${elsewhere}?listen=0${option}`);
        return [near, yield* openEnd(`udp://127.0.0.1:${near.port}?listen=0`)];
      });
    const [strict, ignored] = yield* pairWith("");
    yield* Effect.fork(startAll(strict, ignored));
    yield* Effect.sleep("4 seconds");
    const { cause, message } = yield* strict.health;
    assert.equal(cause, "silence");
    assert.match(message, new RegExp(`^datagrams come from 127.0.0.1:${ignored.port} .*follow=port`));
    const [following, followed] = yield* pairWith("&follow=port");
    yield* startAll(following, followed);
    yield* carry(following, followed, numbered(20));
  }));

/** A peer named `plc`, whose name and time the test controls. */
const makePeer = (followsPort = false) => {
  const world = { now: 0, addresses: ["127.0.0.2"], lookUps: 0 };
  const resolve = async () => {
    world.lookUps++;
    if (world.addresses === undefined) throw new Error("no such host");
    return world.addresses;
  };
  const named = { host: "plc", port: 7001 };
  const plan = { named, ip: "127.0.0.2", localIp: "0.0.0.0", followsPort, resolve, changed: () => {} };
  const peer = new UdpPeer({ ...plan, now: () => world.now });
  const at = async (now, act) => {
    world.now = now;
    act();
    await new Promise((done) => setTimeout(done));
    return peer.endpoint.host;
  };
  return { world, peer, at };
};

test("a name that moves is followed, whichever end speaks first, and a failed look-up changes nothing", async () => {
  const { world, peer, at } = makePeer();
  world.addresses = undefined;
  assert.equal(await at(5000, () => peer.sending()), "127.0.0.2");
  world.addresses = ["::1", "127.0.0.3"];
  assert.equal(await at(10_000, () => peer.sending()), "127.0.0.3");
  world.addresses = ["127.0.0.3", "127.0.0.4"];
  assert.equal(await at(12_000, () => peer.admits(FRAME, "127.0.0.9", 7001)), "127.0.0.3");
  assert.equal(await at(14_000, () => peer.admits(FRAME, "127.0.0.4", 7001)), "127.0.0.4");
  assert.deepEqual(
    [peer.admits(FRAME, "127.0.0.4", 7001), peer.admits(FRAME, "127.0.0.3", 7001)],
    [true, false],
  );
});

test("a peer that is heard is not looked up", async () => {
  const { world, peer, at } = makePeer();
  for (let now = 0; now < 20_000; now += 1000)
    await at(now, () => peer.admits(FRAME, "127.0.0.2", 7001) && peer.sending());
  assert.equal(world.lookUps, 0);
});

test("only a good frame from the peer's host moves its port, and not while the old port speaks", () => {
  const { world, peer } = makePeer(true);
  peer.admits(FRAME, "127.0.0.2", 7001);
  assert.equal(peer.admits(FRAME, "127.0.0.2", 7002), false);
  world.now = 1000;
  assert.equal(peer.admits(Uint8Array.of(1, 2, 3), "127.0.0.2", 7002), false);
  assert.equal(peer.admits(FRAME, "127.0.0.3", 7002), false);
  assert.equal(peer.admits(FRAME, "127.0.0.2", 7002), true);
  assert.equal(peer.endpoint.port, 7002);
});
