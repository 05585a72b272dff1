import process from "node:process";
import { describeFrame } from "@ddcmp/codec";
import { Lines, shareLines, withFrameTap } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import { layerLines } from "../lines.ts";
import { keepAlive } from "../process/lifetime.ts";
import { watchSignals } from "../process/signals.ts";
import { drainStandardError } from "../process/standard-streams.ts";
import { readScriptFlags, type ScriptFlags } from "./command-line.ts";
import type { ScriptHost } from "./host.ts";
import { harmless, say } from "./report.ts";
import { ScriptRunner } from "./runner.ts";

const USAGE_EXIT_CODE = 2;

const traced = (lines: Lines): Lines =>
  shareLines({
    open: (address) =>
      Effect.map(lines.open(address), (line) =>
        withFrameTap(line, (direction, frame) => say(`${address}: ${direction} ${describeFrame(frame)}`)),
      ),
  });

const readFlagsOrExit = (words: ReadonlyArray<string>): ScriptFlags => {
  try {
    return readScriptFlags(words);
  } catch (error) {
    console.error(harmless((error as Error).message));
    return process.exit(USAGE_EXIT_CODE);
  }
};

/** Does for a script that is run directly what `ddcmp run` does: flags, signals and the exit status. */
export const standAlone = (words: ReadonlyArray<string>): ScriptHost => {
  const flags = readFlagsOrExit(words);
  const lines = flags.trace
    ? Layer.provide(Layer.effect(Lines, Effect.map(Lines, traced)), layerLines)
    : layerLines;
  const runner = new ScriptRunner(flags, lines);
  const stop = watchSignals();
  stop.addEventListener("abort", async () => {
    await runner.interrupt().then(drainStandardError);
    process.exit(stop.reason);
  });
  let running = 0;
  return async (name, body) => {
    keepAlive(++running > 0);
    const result = await runner.run(name, body);
    keepAlive(--running > 0);
    if (runner.hasFailed) process.exitCode = 1;
    return result;
  };
};
