// Polls a device once a second, through restarts of the peer, pulled cables and restarts of the server.
//   poller.ts tcp://127.0.0.1:7001    on a line
//   poller.ts 127.0.0.1:8208          on link 0 of a server
// To try it, let `ddcmp echo` play the device.
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import { openSession, type PromiseSession } from "ddcmp";

const [where = "127.0.0.1:8208"] = process.argv.slice(2);
const isLine = /^(\w+:\/|serial:|framer:)/.test(where);

async function poll(session: PromiseSession, number: number): Promise<string> {
  const signal = AbortSignal.timeout(3000);
  // This returns at once if the link is running.
  await session.start({ signal });
  // A poll that is given up may still arrive, so send none while the link is known to be down.
  const { up, message } = await session.health();
  if (!up) throw new Error(message);
  await session.send(`${number} STATUS?`, { signal });
  for (;;) {
    const reply = new TextDecoder().decode(await session.receive({ signal }));
    // The late reply to an earlier poll is not the answer to this one.
    if (reply.startsWith(`${number} `)) return reply;
  }
}

const session = await openSession({
  ...(isLine ? { line: where } : { server: where }),
  autoRestart: true,
  label: "poller",
});
for (let number = 1; ; number++) {
  try {
    console.log(await poll(session, number));
  } catch (error) {
    console.error(`poll ${number} failed: ${(error as Error).message}`);
  }
  await sleep(1000);
}
