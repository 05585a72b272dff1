import assert from "node:assert/strict";
import { test } from "node:test";
import { openSession } from "ddcmp";
import { freePort, startCli } from "../support/process.ts";
import { startRelay } from "../support/relay.ts";

test("a command says what it waits for, and with --keepalive the loss and return of an idle peer", async () => {
  const port = await freePort();
  const echo = startCli(["echo", `tcp-listen://${port}`, "--keepalive", "50ms", "--reply-timer", "100ms"]);
  let isSilent = false;
  const relay = await startRelay(port, () => (bytes) => (isSilent ? new Uint8Array() : bytes));
  const peer = await openSession({ line: `tcp://127.0.0.1:${relay.port}` });
  try {
    await echo.waitFor(/Waiting for a peer .*the other end must dial/);
    await peer.start();
    await echo.waitFor(/the link is running/);
    isSilent = true;
    await echo.waitFor(/the link is down: the peer has stopped answering/);
    isSilent = false;
    await echo.waitFor(/recovered: the link is running/);
    const { stderr } = await echo.stop();
    assert.doesNotMatch(stderr.slice(stderr.indexOf("recovered")), /carrier/);
  } finally {
    await echo.stop();
    await peer.close();
    relay.close();
  }
});
