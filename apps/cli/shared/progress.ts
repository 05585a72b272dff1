import process from "node:process";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { showStatus } from "./output.ts";

const BAR_WIDTH = 24;

export const progressBar = (done: number, total: number): string => {
  const share = total === 0 ? 1 : Math.min(1, done / total);
  return `[${"#".repeat(Math.floor(share * BAR_WIDTH)).padEnd(BAR_WIDTH, "-")}] ${Math.floor(share * 100)}%`;
};

/** Keeps a status line fresh on a terminal until the scope closes. */
export const showProgress = (describe: () => string): Effect.Effect<void, never, Scope.Scope> =>
  Effect.gen(function* () {
    if (!process.stderr.isTTY) return;
    yield* Effect.addFinalizer(() => Effect.sync(() => showStatus("")));
    const refresh = Effect.sync(() => showStatus(describe()));
    yield* Effect.forkScoped(Effect.forever(Effect.zipRight(refresh, Effect.sleep("100 millis"))));
  });
