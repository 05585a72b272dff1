// `peer.ts PORT JOURNAL FIRST`: the station at the far end of the line. It writes down each message before it
// acknowledges it, and each of its own that was acknowledged. It numbers those from FIRST, and sends none if that is 0.
import { openSync, writeSync } from "node:fs";
import process from "node:process";
import { Link } from "@ddcmp/link";
import { layerLine } from "@ddcmp/ready";
import * as Effect from "effect/Effect";

const SENDERS = 7;

const [port, path = "", first] = process.argv.slice(2);
const journal = openSync(path, "a");
let next = Number(first);

const run = Effect.gen(function* () {
  const link = yield* Link.make({ acknowledge: "delivered", autoRestart: true, replyTimer: "200 millis" });
  yield* link.start;
  const send = Effect.suspend(() => {
    const number = next++;
    return Effect.map(link.send(Buffer.from(`${number}`)), () => writeSync(journal, `sent ${number}\n`));
  });
  if (next > 0)
    for (let sender = 0; sender < SENDERS; sender++)
      yield* Effect.fork(Effect.forever(Effect.delay(Effect.ignore(send), "5 millis")));
  for (;;) {
    const messages = yield* link.receiveAll;
    writeSync(journal, messages.map((message) => `got ${Buffer.from(message)}\n`).join(""));
    yield* link.confirm(messages.length);
  }
});

await run.pipe(Effect.scoped, Effect.provide(layerLine(`tcp-listen://127.0.0.1:${port}`)), Effect.runPromise);
