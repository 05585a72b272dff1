import assert from "node:assert/strict";
import { test } from "node:test";
import { openSession } from "ddcmp";
import {
  patternMessage,
  SIMH_GREETING,
  skipPyDecnet,
  skipSimh,
  startPyDecnet,
  startSimh,
  withPeer,
} from "./support.ts";

const exchange = async (line, count, greeting) => {
  const session = await openSession({ line });
  try {
    await session.start();
    if (greeting) assert.deepEqual(Uint8Array.from(await session.receive()), greeting);
    const messages = Array.from({ length: count }, (_, index) =>
      patternMessage(index, 4 + ((index * 37) % 981)),
    );
    const sending = session.sendAll(messages);
    for (const message of messages) assert.ok(Buffer.from(await session.receive()).equals(message));
    assert.equal(await sending, count);
    const statistics = await session.statisticsReport();
    assert.deepEqual(
      [statistics.messagesSent, statistics.messagesReceived],
      [count, count + (greeting ? 1 : 0)],
    );
    await session.stop();
  } finally {
    await session.close();
  }
};

for (const mode of ["tcp", "udp", "telnet"]) {
  test(`10,000 messages come back from PyDECnet over ${mode}`, { skip: skipPyDecnet }, () =>
    withPeer(startPyDecnet, mode, (line) => exchange(line, 10_000)),
  );
}

for (const mode of ["tcp", "udp"]) {
  test(`500 messages come back from SIMH over ${mode}`, { skip: skipSimh }, () =>
    withPeer(startSimh, mode, (line) => exchange(line, 500, SIMH_GREETING)),
  );
}
