import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import process from "node:process";
import { test } from "node:test";
import { concatBytes } from "@ddcmp/codec";
import { Lines } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Scope from "effect/Scope";
import { layerLines, makeBridge, runScript } from "../../mod.ts";
import { freePort } from "../support/process.ts";
import { until } from "../support/until.ts";
import { bytes, held, reading, withLengths } from "./support.ts";

const CABLE = "sim:bridge?rate=1000000000";

/** Runs a script at the far end of a link that is bridged to a socket. */
const bridged = (address, use, more = {}) =>
  Effect.gen(function* () {
    const notices = [];
    const scope = yield* Effect.flatMap(Effect.scope, (own) => Scope.fork(own, { _tag: "Sequential" }));
    const line = yield* (yield* Lines).open(CABLE);
    const options = {
      replyTimer: 200,
      ...more,
      notify: (notice) => notices.push(notice),
    };
    const bridge = yield* Scope.extend(makeBridge(line, address, options), scope);
    const said = () => notices.join("\n");
    const port = Number(/listening on 127\.0\.0\.1:(\d+)/.exec(said())?.[1]);
    const stop = () => Effect.runPromise(Effect.map(Scope.close(scope, Exit.void), bridge.report));
    const { failure } = yield* runScript("far end", ({ open }) =>
      use({
        open: (more) => open(CABLE, { replyTimer: 200, timeout: "60s", ...more }),
        port,
        said,
        stop,
        flow: (index) => bridge.report().flows[index],
      }),
    );
    assert.equal(failure?.message, undefined);
  }).pipe(Effect.scoped, Effect.provide(layerLines), Effect.runPromise);

const client = (port) => reading(connect(port, "127.0.0.1"));
const big = (index, size = 16_000) => Object.assign(new Uint8Array(size), [index >> 8, index]);

test("TCP carries length-prefixed messages both ways, and holds them until a program calls", () =>
  bridged("tcp-listen://0", async ({ open, port, stop }) => {
    const link = await open();
    await link.send("early");
    const socket = connect(port, "127.0.0.1");
    assert.deepEqual([...(await once(socket, "data"))[0]], [0, 5, ...bytes("early")]);
    socket.write(Uint8Array.of(0, 2, 0x68));
    socket.write(Uint8Array.of(0x69, 0));
    socket.write(Uint8Array.of(1, 0x21));
    await link.expect("hi");
    await link.expect("!");
    const { flows, brokenConnections } = await stop();
    assert.deepEqual([...flows.map(({ delivered }) => delivered), brokenConnections], [1, 2, 0]);
  }));

test("a caller that closes at once, as a port check does, is given none of the messages that are held", () =>
  bridged("tcp-listen://0", async ({ open, port, said, flow }) => {
    await (await open()).send("held");
    connect(port, "127.0.0.1")
      .on("error", () => {})
      .end();
    await until(() => /disconnected|broke/.test(said()));
    assert.equal(flow(0).delivered, 0);
    const { got } = client(port);
    await until(() => got.length > 0);
    assert.deepEqual(got, [bytes("held")]);
  }));

test("a link that takes nothing holds a TCP program back, and loses nothing", () =>
  bridged("tcp-listen://0", async ({ open, port, flow }) => {
    const count = 500;
    const { socket } = client(port);
    socket.end(withLengths(Array.from({ length: count }, (_, index) => big(index, 4000))));
    await until(() => held(flow(1)) >= 256);
    const link = await open();
    for (let index = 0; index < count; index++) {
      assert.ok(held(flow(1)) < 400, `${held(flow(1))}`);
      await link.expect(big(index, 4000));
    }
  }));

test("a TCP program that does not read holds the link back, and loses nothing", () =>
  bridged("tcp-listen://0", async ({ open, port, flow, said }) => {
    const count = 700;
    const link = await open();
    const socket = connect(port, "127.0.0.1").pause();
    await until(() => /connected/.test(said()));
    const sent = link.sendAll(Array.from({ length: count }, (_, index) => big(index)));
    const naks = async () => (await link.statistics()).noBufferNaksReceived;
    await until(async () => held(flow(0)) === 256 && (await naks()) > 0);
    const before = await naks();
    await until(async () => (await naks()) > before);
    assert.ok(flow(0).taken < count);
    const { got } = reading(socket);
    socket.resume();
    await sent;
    await until(() => got.length === count);
    assert.ok(got.every((message, index) => message[0] * 256 + message[1] === index));
  }));

test("a second program waits its turn; a bad length and a cut message are counted", () =>
  bridged("tcp-listen://0", async ({ open, port, said, stop }) => {
    const link = await open();
    const first = client(port);
    await until(() => /connected/.test(said()));
    const second = client(port);
    second.socket.write(withLengths([bytes("second")]));
    await until(() => /waits until the first has gone/.test(said()));
    first.socket.end(concatBytes([withLengths([bytes("first")]), Uint8Array.of(0, 9, 1)]));
    await link.expect("first");
    await link.expect("second");
    second.socket.write("GET / HTTP/1.0\r\n");
    await until(() => /broke: it sent a length of 18245, and a message has 1 to 16383 bytes/.test(said()));
    const { flows, brokenConnections } = await stop();
    assert.deepEqual([flows[1].delivered, flows[1].dropped, brokenConnections], [2, 2, 1]);
    assert.match(said(), /1 message dropped: the connection closed in the middle of it/);
  }));

test("it dials a program until it answers, and again after it has gone", async () => {
  const port = await freePort();
  await bridged(`tcp://127.0.0.1:${port}`, async ({ open, said }) => {
    const link = await open();
    await until(() => /connection refused; dialling again/.test(said()));
    const server = createServer().listen(port, "127.0.0.1");
    try {
      for (const [round, text] of ["one", "two"].entries()) {
        await link.send(text);
        const { socket, got } = reading((await once(server, "connection"))[0]);
        await until(() => got.length > 0);
        assert.deepEqual(got, [bytes(text)]);
        socket.end();
        await until(() => said().match(/disconnected/g)?.length > round);
      }
    } finally {
      server.close();
    }
  });
});

const udpClient = async (use) => {
  const [socket, got] = [createSocket("udp4"), []];
  socket.on("message", (datagram) => got.push(String(datagram)));
  await new Promise((resolve) => socket.bind(0, "127.0.0.1", resolve));
  const send = (data, port) => new Promise((resolve) => socket.send(data, port, "127.0.0.1", resolve));
  await use({ send, got, own: socket.address().port }).finally(() => socket.close());
};

test("UDP answers whoever sent last, and counts what the link cannot take", () =>
  udpClient(({ send, got }) =>
    bridged("udp-listen://0", async ({ open, port, flow, said, stop }) => {
      await send(new Uint8Array(16_384), port);
      for (let index = 0; index < 300; index++) {
        await send(`${index}`, port);
        await until(() => index % 50 < 49 || flow(1).taken === index + 2);
      }
      const link = await open();
      for (let index = 0; index < 256; index++) await link.expect(`${index}`);
      await link.send("reply");
      await until(() => got.length > 0);
      const { taken, delivered, dropped } = (await stop()).flows[1];
      assert.deepEqual([got, taken, delivered, dropped], [["reply"], 301, 256, 45]);
      assert.match(said(), /1 message dropped: longer than 16383 bytes/);
      assert.match(said(), /dropped: the link could not take them in time/);
    }),
  ));

test(
  "datagrams that the system throws away are counted too",
  { skip: process.platform !== "linux" && "only Linux tells" },
  () =>
    bridged("udp-listen://0", async ({ port, flow, said }) => {
      const flood = `const socket = require("dgram").createSocket("udp4");
      const send = (left) => left ? socket.send(Buffer.alloc(16000), ${port}, "127.0.0.1", () => send(left - 1)) : socket.close();
      send(700);`;
      // The bridge cannot read while this runs.
      execFileSync("node", ["-e", flood]);
      await until(() => /dropped: the system's receive buffer was full/.test(said()));
      await until(() => flow(1).taken === 700);
    }),
);

test("UDP with a peer sends to it unasked", () =>
  udpClient(({ send, got, own }) =>
    bridged(`udp://127.0.0.1:${own}`, async ({ open, port }) => {
      const link = await open();
      await link.sendAll(["1", "2"]);
      await until(() => got.length === 2);
      await send("3", port);
      await link.expect("3");
      assert.deepEqual(got, ["1", "2"]);
    }),
  ));

test("a port that is taken is an error that says so", () =>
  udpClient(({ own }) =>
    assert.rejects(
      bridged(`udp-listen://${own}`, () => {}),
      /Cannot listen on 127.0.0.1:\d+: the port is in use/,
    ),
  ));

const textClient = (port) => {
  const [socket, chunks] = [connect(port, "127.0.0.1"), []];
  socket.on("error", () => {}).on("data", (chunk) => chunks.push(chunk));
  return { socket, text: () => Buffer.concat(chunks).toString() };
};

test("with lines, each line is a message and each message one line", () =>
  bridged(
    "tcp-listen://0",
    async ({ open, port, said, stop }) => {
      const link = await open();
      const { socket, text } = textClient(port);
      socket.write("STATUS\r\n\r\nthis line is too long\nGO\nhalf");
      await link.expect("STATUS");
      await link.expect("GO");
      await link.sendAll(["OK", "A\r\nB", "DONE\r\n"]);
      await until(() => text().includes("DONE"));
      assert.equal(text(), "OK\nA\\r\\nB\nDONE\r\n");
      assert.equal((await stop()).flows[1].dropped, 2);
      for (const pattern of [
        /longer than 10 bytes/,
        /before its line end/,
        /1 message had a line end inside/,
      ])
        assert.match(said(), pattern);
    },
    { framing: "lines", maxSendSize: 10 },
  ));

test("with lines, a datagram holds lines too", () =>
  udpClient(({ send, got }) =>
    bridged(
      "udp-listen://0",
      async ({ open, port }) => {
        const link = await open();
        await send("A\r\nB", port);
        await link.expect("A");
        await link.expect("B");
        await link.send("C");
        await until(() => got.length > 0);
        assert.deepEqual(got, ["C\n"]);
      },
      { framing: "lines" },
    ),
  ));

test("raw bytes cross unchanged, in pieces that a Freeway's peer takes", () =>
  bridged(
    "tcp-listen://0",
    async ({ open, port }) => {
      const link = await open();
      const { socket, text } = textClient(port);
      const sent = "0123\r\n\0".repeat(500);
      socket.write(sent);
      for (let length = 0; length < sent.length; ) {
        const { data } = await link.expect();
        assert.ok(data.length <= 984);
        await link.send(data);
        length += data.length;
      }
      await until(() => text() === sent);
    },
    { framing: "raw" },
  ));

test("on delivery, nothing is acknowledged until a program is there to take it", () =>
  bridged(
    "tcp-listen://0",
    async ({ open, port }) => {
      const link = await open();
      let isAcknowledged = false;
      const sent = link.send("wait").then(() => (isAcknowledged = true));
      await until(async () => (await link.statistics()).noBufferNaksReceived > 0);
      assert.equal(isAcknowledged, false);
      const { got } = client(port);
      await sent;
      await until(() => got.length > 0);
      assert.deepEqual(got, [bytes("wait")]);
    },
    { acknowledge: "delivered" },
  ));

test("a program at an address that is not allowed is turned away", () =>
  bridged(
    "tcp-listen://0",
    async ({ port, said, flow }) => {
      const { socket } = client(port);
      socket.write(withLengths([bytes("no")]));
      await until(() => /turned 127.0.0.1:\d+ away, as its address is not allowed/.test(said()));
      assert.equal(flow(1).taken, 0);
    },
    { allows: () => false },
  ));

test("a UDP program whose address is no longer allowed is sent nothing more, and is named when it sends", () => {
  let isAllowed = true;
  return udpClient(({ send, got }) =>
    bridged(
      "udp-listen://0",
      async ({ open, port, said, flow, stop }) => {
        const link = await open();
        await send("hello", port);
        await link.expect("hello");
        isAllowed = false;
        await link.send("private");
        await send("again", port);
        await until(() => flow(1).dropped === 1);
        assert.deepEqual([(await stop()).flows[0].delivered, got], [0, []]);
        assert.match(said(), /dropped: sent from 127.0.0.1, which is not allowed/);
      },
      { allows: () => isAllowed },
    ),
  );
});
