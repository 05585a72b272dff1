import type { CaptureFile } from "@ddcmp/capture";
import { type Line, Lines, shareLines, withFrameTap, withSplitTap } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { CliError } from "./cli-error.ts";
import { describeError } from "./failure.ts";
import { switchFlag, textFlag } from "./flags.ts";
import { say } from "./output.ts";

/** The flags of every command that holds a line. */
export const watchFlags = {
  trace: switchFlag("trace", "Print every frame on stderr"),
  capture: textFlag("capture", "FILE.pcapng", "Record every frame, with its direction and time"),
};

export interface WatchFlags {
  readonly trace: boolean;
  readonly capture: string | undefined;
}

const openCapture = (
  path: string,
  File: typeof CaptureFile,
): Effect.Effect<CaptureFile, CliError, Scope.Scope> =>
  Effect.acquireRelease(
    Effect.try({
      try: () => new File(path, (error) => say(`The capture ${path} has stopped: ${describeError(error)}`)),
      catch: (error) =>
        new CliError({ message: `Cannot write the capture ${path}: ${describeError(error)}` }),
    }),
    (file) => Effect.sync(() => file.close()),
  );

/** `Lines` whose lines are traced and captured as the flags ask. */
export const watchedLines = (flags: WatchFlags): Effect.Effect<Lines, CliError, Lines | Scope.Scope> =>
  Effect.gen(function* () {
    const lines = yield* Lines;
    if (!flags.trace && flags.capture === undefined) return lines;
    const { CaptureFile, TracePrinter } = yield* Effect.promise(() => import("@ddcmp/capture"));
    const capture = flags.capture === undefined ? undefined : yield* openCapture(flags.capture, CaptureFile);
    const printer = new TracePrinter();
    const began = performance.now();
    const inUse = new Set<string>();
    // Both ends of a simulated cable may have one address.
    const takeName = (address: string) =>
      Effect.acquireRelease(
        Effect.sync(() => {
          const name = inUse.has(address) ? `${address}#2` : address;
          inUse.add(name);
          return name;
        }),
        (name) => Effect.sync(() => inUse.delete(name)),
      );
    const trace = (line: Line, name: string): Line =>
      withFrameTap(line, (direction, frame) =>
        say(
          printer.text({
            _tag: "Frame",
            frame,
            ms: performance.now() - began,
            source: `${name} ${direction}`,
          }),
        ),
      );
    return shareLines({
      ...lines,
      open: (address) =>
        Effect.zipWith(lines.open(address), takeName(address), (line, name) => {
          const captured = capture
            ? withSplitTap(line, (direction, bytes) => capture.record(name, direction, bytes))
            : line;
          return flags.trace ? trace(captured, name) : captured;
        }),
    });
  });
