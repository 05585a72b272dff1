import assert from "node:assert/strict";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import process from "node:process";
import { test } from "node:test";
import { until } from "../../../test/support/until.ts";
import { socketPipe } from "./socket-pipe.ts";

test("a pipe shows what the system holds for a reader, until it is read", {
  skip: process.platform !== "linux",
}, async () => {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const reader = connect(server.address().port, "127.0.0.1").pause();
  const [socket] = await once(server, "connection");
  try {
    const pipe = socketPipe(socket, "reader");
    pipe.write(new Uint8Array(8_000_000));
    await until(() => pipe.inFlight() > 10_000);
    reader.resume();
    await until(() => reader.bytesRead === 8_000_000 && pipe.inFlight() === 0);
    assert.equal(socket.writableLength, 0);
  } finally {
    for (const end of [reader, socket]) end.destroy();
    server.close();
  }
});
