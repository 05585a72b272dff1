import { execFileSync } from "node:child_process";
import { closeSync, constants, mkdtempSync, openSync, readSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { concatBytes, equalBytes, Link, layerLine } from "ddcmp";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { freePort, sleep } from "../processes/child.ts";
import { type Runtime, startCli } from "../processes/programs.ts";
import type { Dice } from "../simulate/dice.ts";

export const OUTPUTS = ["file", "synced file", "slow pipe"] as const;

/** What the sender saw acknowledged, and what the killed receiver left, both in messages. */
export interface Round {
  readonly acknowledged: number;
  readonly written: number;
  /** Whether the output is the start of what was sent, and holds all that was acknowledged. */
  readonly isKept: boolean;
}

const MOST_MESSAGES = 1_000_000;

const messageOf = (index: number, size: number): Uint8Array => {
  const message = new Uint8Array(size).fill(index % 251);
  new DataView(message.buffer).setUint32(0, index);
  return message;
};

const readSome = (descriptor: number, most: number): Uint8Array => {
  const bytes = new Uint8Array(most);
  try {
    return bytes.subarray(0, readSync(descriptor, bytes));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EAGAIN") return bytes.subarray(0, 0);
    throw error;
  }
};

/** Sends to `ddcmp receive`, kills it outright at a random moment, and reads what it left. */
export const killReceiver = async (
  runtime: Runtime,
  output: (typeof OUTPUTS)[number],
  dice: Dice,
): Promise<Round> => {
  const [size, window, lifeMs] = [dice.whole(4, 4000), dice.pick([1, 7, 127, 255]), dice.scale(0.5, 200)];
  const folder = mkdtempSync(join(tmpdir(), "ddcmp-kill-"));
  const path = join(folder, "output");
  if (output === "slow pipe") execFileSync("mkfifo", [path]);
  const reading = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_CREAT);
  const writing = openSync(path, "w");
  const port = await freePort();
  const receiver = startCli(
    runtime,
    ["receive", `tcp://127.0.0.1:${port}`, ...(output === "synced file" ? ["--sync"] : [])],
    writing,
  );
  const pieces: Uint8Array[] = [];
  const sipping =
    output === "slow pipe" ? setInterval(() => pieces.push(readSome(reading, 4096)), 5) : undefined;

  let acknowledged = 0;
  const send = Effect.gen(function* () {
    const link = yield* Link;
    yield* link.start;
    const messages = Stream.map(Stream.range(0, MOST_MESSAGES, 64), (index) => messageOf(index, size));
    yield* Effect.fork(link.sendStream(messages, { onProgress: (total) => (acknowledged = total) }));
    yield* Effect.promise(async () => {
      while (acknowledged === 0 && receiver.isRunning) await sleep(0.001);
      await sleep(lifeMs / 1000);
      if (!receiver.isRunning) throw new Error(`The receiver ended by itself:\n${receiver.output}`);
      await receiver.stop("SIGKILL");
      // An acknowledgement may still be on its way.
      await sleep(0.02);
    });
  });
  try {
    await send.pipe(
      Effect.provide(Link.layer({ window })),
      Effect.provide(layerLine(`tcp-listen://127.0.0.1:${port}`)),
      Effect.timeout("2 minutes"),
      Effect.runPromise,
    );
    do pieces.push(readSome(reading, 1 << 20));
    while (pieces.at(-1)?.length);
  } finally {
    clearInterval(sipping);
    await receiver.stop();
    for (const descriptor of [reading, writing]) closeSync(descriptor);
    rmSync(folder, { recursive: true });
  }
  const left = concatBytes(pieces);
  const sent = concatBytes(
    Array.from({ length: Math.ceil(left.length / size) }, (_, index) => messageOf(index, size)),
  );
  const written = Math.floor(left.length / size);
  return {
    acknowledged,
    written,
    isKept: written >= acknowledged && equalBytes(left, sent.subarray(0, left.length)),
  };
};
