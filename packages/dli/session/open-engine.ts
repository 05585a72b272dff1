import { Board } from "@ddcmp/icp";
import * as Effect from "effect/Effect";
import * as Option from "effect/Option";
import type * as Scope from "effect/Scope";
import { holdLink } from "./attaching.ts";
import { ask } from "./commands.ts";
import { Engine } from "./engine.ts";
import { type SessionFailure, STOPPED } from "./errors.ts";
import { stopping } from "./operations.ts";
import { type CheckedOptions, checkOptions, type SessionOptions } from "./options.ts";
import { BYTE_ORDER } from "./requests.ts";

/** How long closing waits for a silent board. Ending the channel frees the link all the same. */
const CLOSE_TIMEOUT = "5 seconds";
/** A paused channel that lets answers by gives one well within this. */
const PROBE_TIMEOUT = "250 millis";

/** Finds out, the first time it matters, whether a pause holds back answers too. */
const probePause = (engine: Engine): Effect.Effect<void> =>
  Effect.gen(function* () {
    for (;;) {
      yield* engine.changes.until(() => engine.paused && engine.awaitsBoard && !engine.ended);
      const { pauses } = engine;
      const probe = Effect.either(ask(engine, "a status report", "DLI_PROT_GET_STATUS_REPORT"));
      const answer = yield* Effect.timeoutOption(probe, PROBE_TIMEOUT);
      if (!engine.paused || engine.pauses !== pauses) continue;
      engine.holdsAnswers = Option.isNone(answer);
      return engine.advance();
    }
  });

/** What both forms of a session are built on. */
export interface OpenEngine extends Pick<CheckedOptions, "acknowledge"> {
  readonly engine: Engine;
  readonly maxMessageSize: number;
}

/** Attaches an engine to a link of the `Board`. When the scope closes, it stops the link and detaches. */
export const openEngine = (
  options: SessionOptions = {},
): Effect.Effect<OpenEngine, SessionFailure, Board | Scope.Scope> =>
  Effect.gen(function* () {
    const { board, link, maxUnread, acknowledge, autoRestart, label } = yield* checkOptions(options);
    const boards = yield* Board;
    const clock = yield* Effect.clock;
    const engine = new Engine(boards.codes, {
      link,
      maxUnread,
      autoRestart,
      now: () => clock.unsafeCurrentTimeMillis(),
    });

    // Finalizers run last first: stop and detach, end the channel, which may still deliver, and then end the engine.
    yield* Effect.addFinalizer(() => Effect.sync(() => engine.end(STOPPED)));
    const { maxMessageSize, keep } = yield* holdLink(engine, boards, {
      board,
      byteOrder: BYTE_ORDER,
      label,
      acknowledge,
    });
    yield* Effect.addFinalizer(() =>
      Effect.suspend(() => {
        engine.closing = true;
        const leave = Effect.zipRight(stopping(engine)(), ask(engine, "to detach", "DLI_ICP_CMD_DETACH"));
        return Effect.ignore(Effect.timeout(Effect.interruptible(leave), CLOSE_TIMEOUT)).pipe(
          // The closing fiber may itself be interrupted, which would cut this short.
          Effect.forkDaemon,
          Effect.flatMap((fiber) => fiber.await),
        );
      }),
    );

    engine.reconnects = autoRestart && boards.comesBack === true && !engine.ended;
    if (engine.reconnects) yield* Effect.forkScoped(Effect.interruptible(keep));
    yield* Effect.forkScoped(Effect.interruptible(probePause(engine)));
    // An idle simulated line sets no timer, so nothing else would keep the process alive.
    const ended = engine.changes.until(() => engine.ended);
    yield* Effect.forkScoped(Effect.interruptible(Effect.raceFirst(Effect.never, ended)));
    return { engine, maxMessageSize, acknowledge };
  });
