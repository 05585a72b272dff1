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
import * as FastCheck from "effect/FastCheck";
import * as Scope from "effect/Scope";
import { LengthReader, withLengths } from "../../apps/cli/automation/bridge/length-prefix.ts";
import { makeBridge } from "../../apps/cli/automation/bridge/make-bridge.ts";
import { socketAddress } from "../../apps/cli/automation/bridge/socket-address.ts";
import { layerLines, runScript } from "../../mod.ts";
import { freePort } from "../support/process.ts";
import { bytes, until } from "./support.ts";

const CABLE = "sim:bridge?rate=1000000000";

/** Runs a script at the far end of a link that is bridged to a socket. */
const bridged = (address, use) =>
  Effect.gen(function* () {
    const notices = [];
    const scope = yield* Effect.flatMap(Effect.scope, (own) => Scope.fork(own, { _tag: "Sequential" }));
    const line = yield* (yield* Lines).open(CABLE);
    const options = {
      settings: { replyTimerMs: 200 },
      restartBoth: false,
      notify: (notice) => notices.push(notice),
    };
    const bridge = yield* Scope.extend(makeBridge(line, socketAddress.parse(address), options), scope);
    const said = () => notices.join("\n");
    const port = Number(/listening on 127\.0\.0\.1:(\d+)/.exec(said())?.[1]);
    const stop = () => Effect.runPromise(Effect.map(Scope.close(scope, Exit.void), bridge.report));
    const { failure } = yield* runScript("far end", ({ open }) =>
      use({
        open: (more) => open(CABLE, { replyTimer: 200, timeout: "60s", ...more }),
        port,
        said,
        stop,
        flows: bridge.flows,
      }),
    );
    assert.equal(failure?.message, undefined);
  }).pipe(Effect.scoped, Effect.provide(layerLines), Effect.runPromise);

const reading = (socket) => {
  const [reader, got] = [new LengthReader(16_383), []];
  socket.on("error", () => {}).on("data", (chunk) => got.push(...reader.push(chunk)));
  return { socket, got };
};
const client = (port) => reading(connect(port, "127.0.0.1"));
const big = (index) => Object.assign(new Uint8Array(16_000), [index >> 8, index]);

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

test("a link that takes nothing holds a TCP program back, and loses nothing", () =>
  bridged("tcp-listen://0", async ({ open, port, flows }) => {
    const count = 1500;
    const { socket } = client(port);
    socket.end(withLengths(Array.from({ length: count }, (_, index) => big(index))));
    await until(() => flows[1].held >= 256);
    await new Promise((resolve) => setTimeout(resolve, 200));
    assert.ok(flows[1].held < 400, `${flows[1].held}`);
    const link = await open();
    for (let index = 0; index < count; index++) await link.expect(big(index));
  }));

test("a TCP program that does not read holds the link back, and loses nothing", () =>
  bridged("tcp-listen://0", async ({ open, port, flows, said }) => {
    const count = 2000;
    const link = await open();
    const socket = connect(port, "127.0.0.1").pause();
    await until(() => /connected/.test(said()));
    const sent = link.sendAll(Array.from({ length: count }, (_, index) => big(index)));
    await until(async () => flows[0].held === 256 && (await link.statistics()).noBufferNaksReceived > 0);
    await new Promise((resolve) => setTimeout(resolve, 200));
    assert.ok(flows[0].counts.taken < count);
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
    bridged("udp-listen://0", async ({ open, port, flows, said, stop }) => {
      await send(new Uint8Array(16_384), port);
      for (let index = 0; index < 300; index++) {
        await send(`${index}`, port);
        await until(() => index % 50 < 49 || flows[1].counts.taken === index + 2);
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
    bridged("udp-listen://0", async ({ port, flows, said }) => {
      const flood = `const socket = require("dgram").createSocket("udp4");
      const send = (left) => left ? socket.send(Buffer.alloc(16000), ${port}, "127.0.0.1", () => send(left - 1)) : socket.close();
      send(2000);`;
      // The bridge cannot read while this runs.
      execFileSync("node", ["-e", flood]);
      await until(() => /dropped: the system's receive buffer was full/.test(said()));
      await until(() => flows[1].counts.taken === 2000);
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

test("listeners bind loopback unless told otherwise, and a bad socket address is refused", () => {
  const { parse } = socketAddress;
  for (const text of [
    "tcp-listen://9000",
    "tcp-listen://:9000",
    "UDP-listen://9000",
    "udp://h:1?listen=9000",
  ]) {
    assert.deepEqual(parse(text).local, { host: "127.0.0.1", port: 9000 });
  }
  assert.deepEqual(parse("tcp-listen://[::]:1").local, { host: "::", port: 1 });
  for (const text of [
    "9000",
    "tcp://9000",
    "tcp://h:0",
    "udp://h:65536",
    "tcp://h:1?listen=2",
    "udp://h:1?listen=x",
    "tcp://[h]:1",
  ]) {
    assert.equal(parse(text), undefined, text);
  }
  const part = FastCheck.constantFrom("tcp", "udp", "-listen", "://", ":", "[", "]", "1", "h", "?listen=");
  for (const parts of FastCheck.sample(FastCheck.array(part), { seed: 1, numRuns: 500 })) {
    assert.ok([undefined, parts.join("")].includes(parse(parts.join(""))?.text));
  }
});

test("lengths are read at any chunking, and any bytes give messages or one refusal", () => {
  const messages = FastCheck.array(FastCheck.uint8Array({ minLength: 1, maxLength: 300, size: "max" }));
  const property = FastCheck.property(
    messages,
    FastCheck.uint8Array(),
    FastCheck.integer({ min: 1, max: 400 }),
    (sent, junk, size) => {
      const [stream, reader, got] = [concatBytes([withLengths(sent), junk]), new LengthReader(300), []];
      for (let at = 0; at < stream.length; at += size)
        got.push(...reader.push(stream.subarray(at, at + size)));
      assert.deepEqual(got.slice(0, sent.length), sent);
      assert.deepEqual(withLengths(got), stream.subarray(0, withLengths(got).length));
      assert.equal(
        withLengths(got).length < stream.length,
        reader.isMidMessage || reader.badLength !== undefined,
      );
    },
  );
  FastCheck.assert(property, { seed: 9, numRuns: 200 });
});
