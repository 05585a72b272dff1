import { codeNames, MAX_MESSAGE_SIZE, SPARE_BYTES } from "@ddcmp/codec";
import { findDliSession, type LoadedDliConfig, type LoadedDliSession } from "@ddcmp/config";
import type { Board } from "@ddcmp/icp";
import * as Cause from "effect/Cause";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Fiber from "effect/Fiber";
import * as Scope from "effect/Scope";
import { BufferPool } from "./buffer-pool.ts";
import { CANCELLED, dliConstants, type ErrorName, Failure } from "./constants.ts";
import type { DliBoards } from "./dli.ts";
import { RawSession } from "./raw-session.ts";

/** The board's largest buffer, which holds DDCMP's longest message. */
const LARGEST_BUFFER = MAX_MESSAGE_SIZE + 40;

interface OpenSession {
  readonly session: RawSession;
  readonly scope: Scope.CloseableScope;
  readonly opening: Fiber.RuntimeFiber<void, { readonly message: string }>;
  closing?: Promise<void>;
}

const failureOf = (name: ErrorName, exit: Exit.Exit<unknown, unknown>): Failure | undefined => {
  if (Exit.isSuccess(exit)) return undefined;
  return Exit.isInterrupted(exit)
    ? CANCELLED
    : new Failure(name, (Cause.squash(exit.cause) as Error).message);
};

/** All that lives from `dlInit` to `dlTerm`: the configuration, the pool, the boards and the open sessions. */
export class Instance {
  readonly config: LoadedDliConfig;
  readonly pool: BufferPool;
  private readonly open = new Map<number, OpenSession>();
  private readonly scope = Effect.runSync(Scope.make());
  private readonly boardOf: (session: LoadedDliSession) => Effect.Effect<Board, { readonly message: string }>;
  private readonly notify: (notice: string) => void;
  private readonly firstId: number;
  /** IDs are never used twice, even after `dlTerm`, so a stale one cannot reach another link. */
  nextId: number;

  constructor(config: LoadedDliConfig, boards: DliBoards, notify: (notice: string) => void, firstId: number) {
    this.firstId = firstId;
    this.nextId = firstId;
    const { main, tsi } = config;
    const boardOf = boards(config);
    this.config = config;
    this.notify = notify;
    this.boardOf = (session) => Scope.extend(boardOf(session), this.scope);
    this.pool = new BufferPool(
      main.maxBuffers ?? tsi?.main.maxBuffers ?? Infinity,
      main.maxBufSize ?? tsi?.main.maxBufSize ?? LARGEST_BUFFER,
    );
  }

  get sessions(): RawSession[] {
    return [...this.open.values()].map(({ session }) => session);
  }

  session(id: number): RawSession | undefined {
    return this.open.get(id)?.session;
  }

  wasOpened(id: number): boolean {
    return Number.isInteger(id) && id >= this.firstId && id < this.nextId;
  }

  findConfig(name: string): LoadedDliSession | Failure {
    const found = findDliSession(this.config, String(name));
    if (found?.protocol === "raw") return found;
    const names = this.config.sessions.slice(0, 20).map((session) => session.name);
    const cause = found ? 'is not protocol = "raw"' : `is not among its sessions (${names.join(", ")})`;
    return new Failure(
      "DLI_OPEN_ERR_UNKNOWN_SESSION",
      `${this.config.file}: ${JSON.stringify(name)} ${cause}`,
    );
  }

  /** `opened` gives the failure, if there is one, once the session is no longer opening. */
  openSession(
    config: LoadedDliSession,
    completed: (id: number) => void,
  ): { readonly id: number; readonly opened: Promise<Failure | undefined> } {
    const id = this.nextId++;
    const session = new RawSession(config, this.config.codes, () => completed(id));
    const scope = Effect.runSync(Scope.make());
    const limit = config.maxBufSize ?? this.config.main.maxBufSize;
    const options = {
      board: config.boardNo,
      byteOrder: session.byteOrder,
      label: `DLI session ${config.name}`,
      maxDataLength: limit && Math.max(limit, SPARE_BYTES + 1),
    };
    const opening = Effect.runFork(
      Effect.gen(this, function* () {
        // A non-blocking open returns before its session can be ready.
        yield* Effect.yieldNow();
        const board = yield* this.boardOf(config);
        const differing = codeNames.find((name) => board.codes[name] !== this.config.codes[name]);
        if (differing !== undefined)
          return yield* Effect.fail({
            message: `The board and ${this.config.file} disagree about ${differing}`,
          });
        session.opened(yield* board.open(options, session));
        // An idle simulated line sets no timer, so nothing else would keep the process alive.
        yield* Effect.forkScoped(Effect.never);
      }).pipe(Scope.extend(scope)),
    );
    this.open.set(id, { session, scope, opening });
    const opened = Effect.runPromise(opening.await).then((exit) => {
      const failure = failureOf("DLI_OPEN_ERR_FAILED", exit);
      if (failure !== undefined) session.fail(failure);
      return failure;
    });
    return { id, opened };
  }

  closeSession(id: number): Promise<void> {
    const entry = this.open.get(id);
    if (entry === undefined) return Promise.resolve();
    const { session, scope, opening } = entry;
    session.state = dliConstants.DLI_STATUS_CLOSING;
    session.cancelAll();
    entry.closing ??= Effect.runPromise(
      Effect.zipRight(Fiber.interrupt(opening), Scope.close(scope, Exit.void)),
    ).then(() => {
      this.open.delete(id);
      for (const { isBorrowed, buffer } of session.reads.done)
        if (isBorrowed && buffer) this.pool.free(buffer);
      const { unconfirmedWrites } = session;
      if (unconfirmedWrites > 0)
        this.notify(
          `Session ${session.config.name} closed with ${unconfirmedWrites} write(s) that the peer had not acknowledged`,
        );
      const unread = session.unread.messages + session.uncollectedMessages;
      if (unread > 0) this.notify(`Session ${session.config.name} closed with ${unread} unread message(s)`);
    });
    return entry.closing;
  }

  async reset(config: LoadedDliSession): Promise<Failure | undefined> {
    const reset = Effect.flatMap(this.boardOf(config), (board) => board.reset(config.boardNo));
    return failureOf("DLI_CTRL_ERR_FAILED", await Effect.runPromiseExit(reset));
  }

  async terminate(): Promise<void> {
    await Promise.all([...this.open.keys()].map((id) => this.closeSession(id)));
    await Effect.runPromise(Scope.close(this.scope, Exit.void));
  }
}
