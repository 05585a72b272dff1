import process from "node:process";
import { describeFrame } from "@ddcmp/codec";
import { Lines, withFrameTap } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import { layerLines } from "../lines.ts";
import { readScriptFlags, type ScriptFlags } from "./command-line.ts";
import type { ScriptHost } from "./host.ts";
import { say } from "./report.ts";
import { ScriptRunner } from "./runner.ts";

const USAGE_EXIT_CODE = 2;
const SIGNAL_EXIT_CODES = { SIGINT: 130, SIGTERM: 143 } as const;

const traced = (lines: Lines): Lines => ({
  open: (address) =>
    Effect.map(lines.open(address), (line) =>
      withFrameTap(line, (direction, frame) => say(`${address}: ${direction} ${describeFrame(frame)}`)),
    ),
});

const readFlagsOrExit = (words: ReadonlyArray<string>): ScriptFlags => {
  try {
    return readScriptFlags(words);
  } catch (error) {
    say((error as Error).message);
    return process.exit(USAGE_EXIT_CODE);
  }
};

const flushOutput = (): Promise<unknown> =>
  Promise.all(
    [process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write("", done))),
  );

/** Does for a script that is run directly what `ddcmp run` does: flags, signals and the exit status. */
export const standAlone = (words: ReadonlyArray<string>): ScriptHost => {
  const flags = readFlagsOrExit(words);
  const lines = flags.trace
    ? Layer.provide(Layer.effect(Lines, Effect.map(Lines, traced)), layerLines)
    : layerLines;
  const runner = new ScriptRunner(flags, lines);
  // A failed write is reported to its caller.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});
  let isSignalled = false;
  for (const [signal, code] of Object.entries(SIGNAL_EXIT_CODES)) {
    process.on(signal, async () => {
      const isFirst = !isSignalled;
      isSignalled = true;
      if (isFirst) await runner.interrupt().then(flushOutput);
      process.exit(code);
    });
  }
  return async (name, body) => {
    // Waiting for a peer may hold no timer or socket, and the runtime would take that for the end.
    const keepAlive = setInterval(() => {}, 2 ** 30);
    const result = await runner.run(name, body);
    clearInterval(keepAlive);
    if (runner.hasFailed) process.exitCode = 1;
    return result;
  };
};
