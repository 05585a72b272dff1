import { Board } from "@ddcmp/icp";
import type { SendOptions, SendOutcome } from "@ddcmp/link";
import * as Cause from "effect/Cause";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Scope from "effect/Scope";
import * as Stream from "effect/Stream";
import type { Engine } from "../session/engine.ts";
import { describeOutcome, SessionHaltedError } from "../session/errors.ts";
import { openEngine } from "../session/open-engine.ts";
import type { SessionOptions } from "../session/options.ts";
import { sessionOf } from "../session/session.ts";
import { abortedWith } from "./aborts.ts";
import type { Abortable, PromiseSession } from "./promise-session.ts";
import { listOf, registerSource, sendFrom, toBytes } from "./sources.ts";

/** Rejects with the error itself, where `Effect.runPromise` would wrap it. `explain` adds to an abort's reason. */
const run = async <Value>(
  effect: Effect.Effect<Value, unknown>,
  { signal }: Abortable = {},
  explain = (reason: unknown): unknown => reason,
): Promise<Value> => {
  if (signal?.aborted) throw explain(signal.reason);
  const exit = await Effect.runPromiseExit(effect, { signal });
  if (Exit.isSuccess(exit)) return exit.value;
  throw Exit.isInterrupted(exit) && signal?.aborted ? explain(signal.reason) : Cause.squash(exit.cause);
};

/** An abort's reason gets the outcome. `given` is what is unconfirmed if the send never begins. */
const runSend = <Value>(
  send: (options: SendOptions) => Effect.Effect<Value, unknown>,
  given: ReadonlyArray<Uint8Array>,
  abortable: Abortable | undefined,
): Promise<Value> => {
  if (abortable?.signal === undefined) return run(send({}));
  let outcome: SendOutcome = { acknowledged: 0, unconfirmed: given, transmitted: 0 };
  const onOutcome = (known: SendOutcome): void => {
    outcome = known;
  };
  return run(send({ onOutcome }), abortable, (reason) =>
    abortedWith(reason, outcome, describeOutcome(outcome)),
  );
};

/** Taking and resolving are one step, so that an abort cannot fall between them. */
const receive = (engine: Engine, { signal }: Abortable = {}): Promise<Uint8Array<ArrayBuffer>> =>
  new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    let giveUp = (): void => {};
    const abort = (): void => {
      giveUp();
      reject(signal?.reason);
    };
    signal?.addEventListener("abort", abort, { once: true });
    giveUp = engine.changes.when(
      () => engine.hasUnread || engine.halt !== undefined,
      () => {
        signal?.removeEventListener("abort", abort);
        if (engine.hasUnread) resolve(engine.takeOne());
        else if (engine.halt !== undefined) reject(new SessionHaltedError(engine.halt));
      },
    );
  });

async function* messagesOf(engine: Engine): AsyncIterator<Uint8Array<ArrayBuffer>> {
  try {
    for (;;) yield await receive(engine);
  } catch (error) {
    if (!(error instanceof SessionHaltedError && error.reason === "stopped")) throw error;
  }
}

async function* exceptionsOf(engine: Engine): ReturnType<PromiseSession["exceptions"]> {
  const { exceptions, changes } = engine;
  while (exceptions.length > 0 || !engine.ended) {
    await new Promise<void>((wake) => changes.when(() => exceptions.length > 0 || engine.ended, wake));
    const next = exceptions.shift();
    if (next !== undefined) yield next;
  }
}

/**
 * Attaches to a link of a board, which is made for it and closes with it. `openSession` of `ddcmp` builds on this.
 * @internal
 */
export const openPromiseSession = async (
  board: Effect.Effect<Board, unknown, Scope.Scope>,
  options: SessionOptions & Abortable = {},
): Promise<PromiseSession> => {
  const scope = Effect.runSync(Scope.make());
  const closeScope = Scope.close(scope, Exit.void);
  const opening = Scope.extend(Effect.provideServiceEffect(openEngine(options), Board, board), scope);
  const opened = await run(
    Effect.onError(opening, () => closeScope),
    options,
  );
  const { engine } = opened;
  const session = sessionOf(opened);
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => {
    closing ??= run(closeScope);
    return closing;
  };
  const promised: PromiseSession = {
    maxMessageSize: session.maxMessageSize,
    configure: (changes) => run(session.configure(changes)),
    start: (abortable) =>
      run(session.start, abortable, (reason) => {
        const health = engine.condition.value;
        return abortedWith(reason, { health }, health.message);
      }),
    stop: (how) => run(session.stop(how)),
    send: (message, abortable) => {
      const bytes = toBytes(message);
      return runSend((how) => session.send(bytes, how), [bytes], abortable);
    },
    sendAll: (messages, abortable) => {
      const list = listOf(messages);
      if (list === undefined) return runSend((how) => sendFrom(session, messages, how), [], abortable);
      return runSend((how) => Effect.as(session.sendAll(list, how), list.length), list, abortable);
    },
    receive: (abortable) => receive(engine, abortable),
    confirm: (count) => run(session.confirm(count)),
    exceptions: () => exceptionsOf(engine),
    health: () => run(session.health),
    healthChanges: () => Stream.toAsyncIterable(session.healthChanges),
    statusReport: () => run(session.statusReport),
    statisticsReport: () => run(session.statisticsReport),
    bufferReport: () => run(session.bufferReport),
    clearStatistics: () => run(session.clearStatistics),
    close,
    [Symbol.asyncIterator]: () => messagesOf(engine),
    [Symbol.asyncDispose]: close,
  };
  registerSource(promised, {
    messages: session.messages,
    engine: opened.acknowledge === "delivered" ? engine : undefined,
  });
  return promised;
};
