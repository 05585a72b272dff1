import { describeFrame } from "@ddcmp/codec";
import { Lines, withFrameTap } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type { CliError } from "./cli-error.ts";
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

/** `Lines` whose lines are traced and captured as the flags ask. */
export const watchedLines = (flags: WatchFlags): Effect.Effect<Lines, CliError, Lines | Scope.Scope> =>
  Effect.map(Lines, (lines) => ({
    open: (address) =>
      Effect.map(lines.open(address), (line) =>
        flags.trace
          ? withFrameTap(line, (direction, frame) => say(`${direction} ${describeFrame(frame)}`))
          : line,
      ),
  }));
