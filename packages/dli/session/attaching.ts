import { bufferReportLayout, largestWrite, SPARE_BYTES } from "@ddcmp/codec";
import { type Board, BoardError, type ChannelOptions } from "@ddcmp/icp";
import * as Effect from "effect/Effect";
import * as Either from "effect/Either";
import * as ExecutionStrategy from "effect/ExecutionStrategy";
import * as Exit from "effect/Exit";
import * as Scope from "effect/Scope";
import { decoded, exchange } from "./commands.ts";
import type { Engine } from "./engine.ts";
import type { SessionFailure } from "./errors.ts";

/** The pause before each try to reach a board again doubles from the first of these to the second. */
const RETRY_MS = { first: 100, longest: 2000 };

/** Original boards do not say how many writes they can hold. This leaves half the pool for receiving, with 16 links. */
const guessCredit = (freeBuffers: number): number => Math.max(1, Math.min(16, Math.floor(freeBuffers / 32)));

/** Opens a channel for the engine, and attaches to its link. Gives the longest message that can be written. */
const attach = (
  engine: Engine,
  boards: Board,
  options: ChannelOptions,
): Effect.Effect<number, SessionFailure, Scope.Scope> =>
  Effect.gen(function* () {
    const { requests } = engine;
    const channel = yield* boards.open(options, engine);
    if (options.acknowledge === "delivered" && channel.confirm === undefined)
      return yield* new BoardError({
        reason: "bad-settings",
        message: 'This board cannot do acknowledge: "delivered"',
      });
    requests.connect(channel);
    const attached = yield* exchange(
      engine,
      `to attach to link ${options.board}.${requests.link}`,
      "DLI_ICP_CMD_ATTACH",
    );
    requests.sessionId = attached.usProtSessionID;
    const report = yield* exchange(engine, "a buffer report", "DLI_PROT_GET_BUF_REPORT");
    const { bufferSize, free } = yield* decoded(report, bufferReportLayout.decode);
    requests.credit = attached.usProtXParms[0] || guessCredit(free);
    if (engine.configuration !== undefined)
      yield* exchange(engine, "the link options", "DLI_PROT_CFG_LINK", engine.configuration);
    return Math.min(largestWrite(bufferSize), (channel.maxDataLength ?? Infinity) - SPARE_BYTES);
  });

/** A session's hold on its link. */
export interface Hold {
  readonly maxMessageSize: number;
  /** Attaches again whenever the board is lost, for ever. */
  readonly keep: Effect.Effect<never>;
}

/** Attaches until the scope closes. */
export const holdLink = (
  engine: Engine,
  boards: Board,
  options: ChannelOptions,
): Effect.Effect<Hold, SessionFailure, Scope.Scope> =>
  Effect.gen(function* () {
    const channels = yield* Scope.fork(yield* Effect.scope, ExecutionStrategy.sequential);
    let release: Effect.Effect<void> = Effect.void;
    const attempt = Effect.flatMap(Scope.fork(channels, ExecutionStrategy.sequential), (scope) => {
      release = Scope.close(scope, Exit.void);
      return Scope.extend(attach(engine, boards, options), scope);
    });
    const comeBack = Effect.gen(function* () {
      yield* engine.changes.until(() => engine.lost !== undefined);
      for (
        let pause = RETRY_MS.first;
        engine.lost !== undefined;
        pause = Math.min(2 * pause, RETRY_MS.longest)
      ) {
        yield* Effect.uninterruptible(release);
        yield* Effect.sleep(pause);
        const outcome = yield* Effect.either(attempt);
        if (Either.isRight(outcome)) engine.regained();
        else engine.closed(new BoardError({ reason: "connection", message: outcome.left.message }));
      }
    });
    return { maxMessageSize: yield* attempt, keep: Effect.forever(comeBack) };
  });
