import assert from "node:assert/strict";
import { createServer } from "node:net";
import { test } from "node:test";
import { decodeIcpPacket, TsiDecoder } from "@ddcmp/codec";
import * as Effect from "effect/Effect";
import { openSession, startServer } from "../../test/dli/support.ts";
import {
  attachLink,
  bind,
  boundClient,
  bytes,
  freeway,
  openIcp,
  rawClient,
  tsi,
} from "../../test/server/support.ts";
import { until } from "../../test/support/until.ts";
import { RemoteBoard } from "./mod.ts";

const [UNBIND, UNBIND_FORCE, ACK, NAK] = [2, 3, 6, 7];

/** A client-to-server packet of original equipment, from Simpact DC 900-1333Q, page 153. */
const REAL_PACKET = `00 00 00 00 00 00 00 00 00 0c 00 14 00 02 00 01 00 32 00 00 00 04 00 00 2c 10 c1 be 6c a1 1c 08
  14 ea 1d 08 20 00 00 00 00 00 06 00 00 00 00 00 00 17 08 05 40 00 06 00 00 00 00 00 88 13 00 00
  00 00 00 00 04 00 00 00 00 00 00 00 a5 68 b5 0d bd 25 a4`;

const testServer = (name, body, options) =>
  test(name, async () => {
    const server = await startServer(options);
    try {
      await body(server);
    } finally {
      await server.stop();
    }
  });

const idle = (server) =>
  until(() => Object.values(Effect.runSync(server.status)).every((count) => count === 0));

test("the packet from real equipment decodes as its manual says", () => {
  const decoder = new TsiDecoder(1200);
  decoder.push(new Uint8Array(tsi(2, 0, REAL_PACKET)));
  const { type, command, clientSession, session, data } = decoder.next();
  assert.deepEqual([type, command, clientSession, session], [2, 1, 0, 4]);
  const packet = decodeIcpPacket(data).right;
  assert.deepEqual(
    [packet.usICPCommand, packet.iICPStatus, packet.usICPParms, packet.usProtCommand, packet.usProtSessionID],
    [2053, 0x4000, [1536, 0, 0], 5000, 4],
  );
  assert.deepEqual(Buffer.from(packet.data), bytes("a5 68 b5 0d bd 25 a4"));
});

testServer("the server disregards that packet's status and private bytes", async ({ port }) => {
  const client = await boundClient(port);
  for (let session = 1; session <= 4; session++) assert.equal((await client.ask(openIcp())).session, session);
  const { status, data } = await client.ask(tsi(2, 0, REAL_PACKET));
  assert.deepEqual([status, data.readInt16BE(8), data.readUInt16LE(16)], [0, -122, 5000]);
  client.socket.destroy();
});

testServer("a whole exchange, byte for byte, arriving one byte at a time", async (server) => {
  const client = await rawClient(server.port, { noDelay: true });
  const ask = async (packet) => {
    for (const byte of packet) await new Promise((sent) => client.socket.write(Uint8Array.of(byte), sent));
    const answer = Buffer.from((await client.next()).packet);
    return answer.fill(0, 8, 12); // Each sender numbers its packets as it likes.
  };
  const version = Buffer.from("ddcmp Freeway server 1\0").toString("hex");
  assert.deepEqual(await ask(bind()), tsi(1, ACK));
  assert.deepEqual(await ask(openIcp()), freeway(1, 1, { session: 1, data: version }));
  assert.deepEqual(await ask(freeway(1, 5)), freeway(1, 5, { data: version }));
  const attached = "00*4 0010 0800 0000 00*6 0008 0000 0100 0000 0100 0000 4000 0000";
  assert.deepEqual(await ask(attachLink(1)), freeway(2, 3, { session: 1, data: attached }));
  assert.deepEqual(await ask(freeway(1, 2, { session: 1 })), freeway(1, 2, { session: 1 }));
  client.socket.write(tsi(1, UNBIND_FORCE));
  assert.equal((await client.closed()).length, 0);
  await idle(server);
});

testServer(
  "a big-endian client is answered in its own order, by an expedited write too",
  async ({ port }) => {
    const client = await boundClient(port);
    const { session } = await client.ask(openIcp("ICP0"));
    const { data } = await client.ask(
      freeway(2, 2, { session, data: "00*4 0010 0800 00*8 0800 0000 0003 00*10" }),
    );
    assert.deepEqual([data.readUInt16BE(16), data.readUInt16BE(20), data.readUInt16BE(24)], [2048, 3, 1]);
    client.socket.destroy();
  },
);

testServer(
  "a smaller server offers its own size, which the client takes or declines",
  async ({ port }) => {
    for (const agrees of [true, false]) {
      const client = await rawClient(port);
      const { command, packet } = await client.ask(bind(4000));
      assert.deepEqual([command, packet.readUInt16BE(20)], [1, 1100]);
      client.socket.write(tsi(1, agrees ? ACK : NAK));
      if (agrees) assert.equal((await client.ask(openIcp())).status, 0);
      assert.equal((await client.ask(tsi(1, UNBIND))).command, ACK);
      await client.closed();
    }
    assert.equal((await (await rawClient(port)).ask(bind(50))).command, NAK);
  },
  { maxBufSize: 1100 },
);

testServer(
  "statuses 1, 3, 4, 5, 6 and 9, and a connection touches only its own sessions",
  async ({ port }) => {
    const [owner, other] = [await boundClient(port), await boundClient(port)];
    const { session } = await owner.ask(openIcp());
    const statusOf = async (client, packet) => (await client.ask(packet)).status;
    assert.equal(await statusOf(other, attachLink(session)), 4);
    assert.equal(await statusOf(other, freeway(1, 2, { session })), 4);
    assert.equal(await statusOf(owner, freeway(1, 2, { session, client: 8 })), 4);
    for (const name of ["icp7", "disk"]) assert.equal(await statusOf(owner, openIcp(name)), 1);
    assert.equal(await statusOf(owner, freeway(9, 1, { session })), 5);
    for (const type of [1, 2]) assert.equal(await statusOf(owner, freeway(type, 3, { session })), 6);
    const short = await owner.ask(freeway(2, 1, { session, data: "00*4 0040 0805 00*24" }));
    assert.deepEqual([short.status, short.data.length], [9, 32]);
    assert.deepEqual([await statusOf(other, openIcp()), await statusOf(other, openIcp())], [0, 3]);
    assert.equal(await statusOf(owner, attachLink(session)), 0);
    for (const client of [owner, other]) client.socket.destroy();
  },
  { maxSessions: 2 },
);

testServer("status 11: a board has 128 nodes", async ({ port }) => {
  const client = await boundClient(port);
  client.socket.write(Buffer.concat(Array(129).fill(openIcp())));
  const statuses = [];
  while (statuses.length < 129) statuses.push((await client.next()).status);
  assert.deepEqual(statuses, [...Array(128).fill(0), 11]);
  client.socket.destroy();
});

testServer("status 8, then Unbind Force, when the server shuts down", async (server) => {
  const client = await boundClient(server.port);
  await client.ask(openIcp());
  const stopping = server.stop();
  assert.deepEqual([(await client.next()).status, (await client.next()).command], [8, UNBIND_FORCE]);
  await stopping;
});

testServer(
  "a malformed, oversize, early or stalled packet closes only that connection",
  async (server) => {
    const healthy = await boundClient(server.port);
    const faults = [
      [false, Buffer.from("GET / HTTP/1.1\r\nHost: localhost\r\n\r\n")],
      [false, openIcp()],
      [false, Buffer.alloc(0)],
      [true, bytes("00000014 ffffffff 00*4 0002 00*6")],
      [true, bytes("00000014 000004b1 00*4 0002 00*6")],
      [true, tsi(3, 0)],
      [true, tsi(2, 0, "00*10")],
      [true, bind()],
      [true, openIcp().subarray(0, 30)],
    ];
    await Promise.all(
      faults.map(async ([isBound, packet]) => {
        const client = await (isBound ? boundClient : rawClient)(server.port);
        client.socket.write(packet);
        assert.equal((await client.closed()).length, 0);
      }),
    );
    assert.equal((await healthy.ask(openIcp())).status, 0);
    healthy.socket.destroy();
    await idle(server);
  },
  { stallTimeout: "400 millis" },
);

testServer("a client that dies has its link stopped and freed", async (server) => {
  const client = await boundClient(server.port);
  await client.ask(attachLink((await client.ask(openIcp())).session));
  await assert.rejects(openSession({ server: server.address, link: 1 }), { status: -104 });
  client.socket.destroy();
  await idle(server);
  await (await openSession({ server: server.address, link: 1 })).close();
});

testServer("a client that does not read holds back only itself", async (server) => {
  const deaf = await boundClient(server.port);
  deaf.socket.pause();
  const flood = Buffer.concat(Array(2000).fill(freeway(9, 9, { data: "00*1000" })));
  for (let round = 0; round < 20; round++) deaf.socket.write(flood);
  const pair = await Promise.all([2, 3].map((link) => openSession({ server: server.address, link })));
  await Promise.all(pair.map((session) => session.start()));
  assert.equal(await pair[0].sendAll(Array(500).fill("busy")), 500);
  assert.ok(deaf.socket.writableLength > 0, "the server stopped reading from the deaf client");
  deaf.socket.destroy();
  await Promise.all(pair.map((session) => session.close()));
});

test("the client reads each status of a server that is not ours, after taking its smaller size", async () => {
  const reasons = {
    1: "no-such-board",
    2: "not-operational",
    3: "too-many-sessions",
    7: "session-ended",
    8: "offline",
    10: "connection",
    11: "no-free-node",
  };
  const foreign = createServer((socket) => {
    const decoder = new TsiDecoder(0xffff);
    socket.on("error", () => {});
    socket.on("data", (chunk) => {
      decoder.push(new Uint8Array(chunk));
      for (let packet = decoder.next(); packet !== undefined; packet = decoder.next()) {
        if (packet._tag === "Bind") socket.write(bind(1024));
        if (packet._tag === "UnbindForce") socket.end(tsi(1, ACK));
        if (packet._tag !== "Freeway") continue;
        const answer = freeway(1, packet.command, {
          client: packet.clientSession,
          data: Buffer.from("Freeway Release 2.1").toString("hex"),
        });
        if (packet.command === 1)
          answer.writeUInt16BE(Number(/\d+/.exec(Buffer.from(packet.data).toString())[0]), 36);
        socket.write(answer);
      }
    });
  });
  await new Promise((resolve) => foreign.listen(0, "127.0.0.1", resolve));
  await Effect.runPromise(
    Effect.gen(function* () {
      const remote = yield* RemoteBoard.make({ port: foreign.address().port });
      assert.equal(yield* remote.serverVersion, "Freeway Release 2.1");
      for (const [status, reason] of Object.entries(reasons)) {
        const error = yield* Effect.flip(
          Effect.scoped(remote.open({ board: Number(status) }, { receive() {}, drain() {}, closed() {} })),
        );
        assert.deepEqual(
          [error.reason, error.message.endsWith(`(Freeway status ${status})`)],
          [reason, true],
        );
      }
      assert.match((yield* Effect.flip(remote.reset(0))).message, /did not reset board 0/);
    }).pipe(Effect.scoped),
  );
  foreign.close();
});
