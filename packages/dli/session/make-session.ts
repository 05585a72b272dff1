import { largestWrite } from "@ddcmp/codec";
import { Board } from "@ddcmp/icp";
import { makeSending } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import * as Option from "effect/Option";
import type * as Scope from "effect/Scope";
import * as Stream from "effect/Stream";
import { ask, closedError, makeCommands } from "./commands.ts";
import { Engine } from "./engine.ts";
import { SessionHaltedError, SessionUnconfirmedError, SessionUsageError, STOPPED } from "./errors.ts";
import { BYTE_ORDER } from "./requests.ts";
import type { Session, SessionFailure, SessionOptions } from "./session.ts";

/** How long closing waits for a silent board. Ending the channel frees the link all the same. */
const CLOSE_TIMEOUT = "5 seconds";
/** A paused channel that lets answers by gives one well within this. */
const PROBE_TIMEOUT = "250 millis";

/** Original boards do not say how many writes they can hold. This leaves half the pool for receiving, with 16 links. */
const guessCredit = (freeBuffers: number): number => Math.max(1, Math.min(16, Math.floor(freeBuffers / 32)));

const whole = (name: string, value: number, least: number, most: number) =>
  Number.isInteger(value) && value >= least && value <= most
    ? Effect.succeed(value)
    : new SessionUsageError({
        message: `${name} must be a whole number from ${least} to ${most}, not ${JSON.stringify(value)}`,
      });

/** Finds out, the first time it matters, whether a pause holds back answers too. */
const probePause = (engine: Engine): Effect.Effect<void, SessionFailure> =>
  Effect.gen(function* () {
    for (;;) {
      yield* engine.changes.until(() => engine.paused && engine.awaitsBoard);
      const { pauses } = engine;
      const probe = ask(engine, "a status report", "DLI_PROT_GET_STATUS_REPORT");
      const answer = yield* Effect.timeoutOption(probe, PROBE_TIMEOUT);
      if (!engine.paused || engine.pauses !== pauses) continue;
      engine.holdsAnswers = Option.isNone(answer);
      return engine.advance();
    }
  });

const stopping = (engine: Engine): Session["stop"] => {
  const { circuit, changes } = engine;
  return ({ keepDtr = false } = {}) =>
    Effect.gen(function* () {
      if (engine.ended) return;
      const { halts } = circuit;
      circuit.stop(keepDtr);
      engine.advance();
      yield* changes.until(() => circuit.halts > halts || engine.ended);
      if (circuit.halts === halts && engine.lost !== undefined) return yield* engine.lost;
    });
};

const starting = (engine: Engine): Session["start"] =>
  Effect.gen(function* () {
    if (engine.closing) return yield* closedError();
    engine.circuit.start();
    engine.advance();
    yield* engine.changes.until(() => engine.circuit.state === "running" || engine.halt !== undefined);
    if (engine.halt !== undefined) return yield* new SessionHaltedError(engine.halt);
  });

/** A message leaves the engine only once a fiber is there to have it, so interruption loses none. */
const taking = <Taken>(engine: Engine, take: () => Taken): Effect.Effect<Taken, SessionHaltedError> => {
  const ready = engine.changes.until(() => engine.hasUnread || engine.halt !== undefined);
  const attempt: Effect.Effect<Taken, SessionHaltedError> = Effect.suspend(() => {
    if (engine.hasUnread) return Effect.succeed(take());
    return engine.halt === undefined ? Effect.zipRight(ready, attempt) : new SessionHaltedError(engine.halt);
  });
  return attempt;
};

const exceptionsOf = (engine: Engine): Session["exceptions"] => {
  const { exceptions, changes } = engine;
  const next: Effect.Effect<Stream.Stream.Success<Session["exceptions"]>, Option.Option<never>> = changes
    .until(() => exceptions.length > 0 || engine.ended)
    .pipe(
      Effect.flatMap(() => {
        const exception = exceptions.shift();
        if (exception !== undefined) return Effect.succeed(exception);
        return engine.ended ? Effect.fail(Option.none()) : next;
      }),
    );
  return Stream.repeatEffectOption(next);
};

export const makeSession = (
  options: SessionOptions = {},
): Effect.Effect<{ session: Session; engine: Engine }, SessionFailure, Board | Scope.Scope> =>
  Effect.gen(function* () {
    const board = yield* whole("board", options.board ?? 0, 0, 255);
    const link = yield* whole("link", options.link ?? 0, 0, 0xffff);
    const maxUnread = yield* whole("maxUnread", options.maxUnread ?? 1024, 1, 1_000_000);
    const boards = yield* Board;
    const engine = new Engine(boards.codes, { link, maxUnread, autoRestart: options.autoRestart ?? false });
    const { requests } = engine;
    const commands = makeCommands(engine);
    const stop = stopping(engine);

    // Finalizers run last first: stop and detach, end the channel, which may still deliver, and then end the engine.
    yield* Effect.addFinalizer(() => Effect.sync(() => engine.end(STOPPED)));
    requests.channel = yield* boards.open({ board, byteOrder: BYTE_ORDER, label: options.label }, engine);
    const attached = yield* ask(engine, `to attach to link ${board}.${link}`, "DLI_ICP_CMD_ATTACH");
    requests.sessionId = attached.usProtSessionID;
    yield* Effect.addFinalizer(() =>
      Effect.suspend(() => {
        engine.closing = true;
        const leave = Effect.zipRight(stop(), ask(engine, "to detach", "DLI_ICP_CMD_DETACH"));
        return Effect.ignore(Effect.timeout(Effect.interruptible(leave), CLOSE_TIMEOUT)).pipe(
          // The closing fiber may itself be interrupted, which would cut this short.
          Effect.forkDaemon,
          Effect.flatMap((fiber) => fiber.await),
        );
      }),
    );

    const { bufferSize, free } = yield* commands.bufferReport;
    const maxMessageSize = largestWrite(bufferSize);
    requests.credit = attached.usProtXParms[0] || guessCredit(free);
    yield* Effect.forkScoped(Effect.interruptible(Effect.ignore(probePause(engine))));
    // An idle simulated line sets no timer, so nothing else would keep the process alive.
    const ended = engine.changes.until(() => engine.ended);
    yield* Effect.forkScoped(Effect.interruptible(Effect.raceFirst(Effect.never, ended)));

    const receive = taking(engine, () => engine.takeOne());
    const failUnlessStopped = (error: SessionHaltedError): Option.Option<SessionHaltedError> =>
      error.reason === "stopped" ? Option.none() : Option.some(error);
    const session: Session = {
      ...commands,
      ...makeSending({
        outbox: engine.outbox,
        maxMessageSize,
        halt: () => (engine.circuit.state === "halted" ? (engine.circuit.halt ?? STOPPED) : undefined),
        flush: () => engine.advance(),
        unconfirmed: (halt, outcome) => new SessionUnconfirmedError(halt, outcome),
        usage: (fields) => new SessionUsageError(fields),
      }),
      maxMessageSize,
      start: starting(engine),
      stop,
      receive,
      receiveAll: taking(engine, () => engine.takeAll()),
      messages: Stream.repeatEffectOption(Effect.mapError(receive, failUnlessStopped)),
      exceptions: exceptionsOf(engine),
    };
    return { session, engine };
  });
