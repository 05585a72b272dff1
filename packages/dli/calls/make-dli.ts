import { setImmediate } from "node:timers";
import { defaultCodes } from "@ddcmp/codec";
import { formatConfigDiagnostic, loadDliConfig } from "@ddcmp/config";
import * as Effect from "effect/Effect";
import * as Either from "effect/Either";
import { describeErrno, dliConstants, Failure, invalidArgument, QUEUED } from "./constants.ts";
import type { Dli, DliBoards, DliHandler, DliOptions, DliResult, DliSystemConfig } from "./dli.ts";
import { Instance } from "./instance.ts";
import { pollRequest, sessionStatus } from "./poll.ts";
import type { RawSession } from "./raw-session.ts";
import { Results } from "./results.ts";
import { SpinGuard } from "./spin-guard.ts";
import { read, type Transfer, write } from "./transfers.ts";

const C = dliConstants;
const NEVER_INIT = new Failure("DLI_CALL_ERR_NEVER_INIT");

const systemConfig = ({ pool, sessions, config }: Instance): DliSystemConfig => ({
  iMaxBuffers: pool.maxBuffers,
  iMaxBufSize: pool.maxBufSize,
  iBufsUsed: pool.used,
  iOpenSessions: sessions.length,
  sessions: config.sessions,
});

const waitingRequests = ({ reads, writes }: RawSession) => [...reads.waiting, ...writes.waiting];

/**
 * Makes a set of `dl*` calls on boards of your choice. `createDli` of the `ddcmp` package chooses them for you.
 * @internal
 */
export const makeDli = <Control = unknown>(boards: DliBoards, options: DliOptions = {}): Dli<Control> => {
  const { onNotice = (notice: string) => console.error(notice) } = options;
  const results = new Results();
  const guard = new SpinGuard(onNotice);
  let instance: Instance | undefined;
  let firstId = 0;
  let control: Control;
  let mainHandler: (() => unknown) | undefined;

  const bufferOrNull = (outcome: Uint8Array | Failure): Uint8Array | null => {
    if (!(outcome instanceof Failure)) return outcome;
    results.of(outcome);
    return null;
  };

  const find = (id: number): Transfer | Failure => {
    if (instance === undefined) return NEVER_INIT;
    const session = instance.session(id);
    return session === undefined
      ? new Failure("DLI_CALL_ERR_INVALID_ID", `No open session has the ID ${id}`)
      : { instance, session, results };
  };

  /** The result of a call that a program may repeat until I/O has happened. One that brought nothing can be put off. */
  const repeatable = (outcome: DliResult | Failure, isFruitless: boolean): DliResult => {
    if (!isFruitless) guard.progressed();
    else if (guard.isSpinning())
      return results.later((done) => setImmediate(() => done(() => results.of(outcome as number | Failure))));
    return outcome instanceof Failure ? results.of(outcome) : outcome;
  };

  const withSession = (id: number, use: (transfer: Transfer) => DliResult | Failure): DliResult => {
    const found = find(id);
    const outcome = found instanceof Failure ? found : use(found);
    return repeatable(outcome, outcome instanceof Failure && outcome !== QUEUED);
  };

  const handlersFor = (own: DliHandler<Control> | null | undefined) => {
    const [owner, block, main] = [instance, control, mainHandler];
    // Each handler is a task of its own: none nests, and one that throws does not keep the others from running.
    // After dlTerm none runs, as it could do nothing but fail.
    const callSoon = (handler: () => unknown): unknown => setImmediate(() => instance === owner && handler());
    return (argument: number | Failure): void => {
      if (own) callSoon(() => own(block, results.of(argument)));
      if (main) callSoon(main);
    };
  };

  const dlInit: Dli<Control>["dlInit"] = (cfgFile, pUsrCb, handler) => {
    if (instance !== undefined) return results.of(new Failure("DLI_INIT_ERR_ALREADY_INIT"));
    if (typeof cfgFile !== "string") return results.of(invalidArgument("cfgFile", "a path", cfgFile));
    const loaded = Effect.runSync(Effect.either(loadDliConfig(cfgFile, { codes: options.codes })));
    if (Either.isLeft(loaded))
      return results.of(new Failure("DLI_INIT_ERR_CFG_LOAD_FAILED", loaded.left.message));
    for (const warning of loaded.right.warnings) onNotice(formatConfigDiagnostic(warning));
    instance = new Instance(loaded.right, boards, onNotice, firstId);
    control = pUsrCb as Control;
    mainHandler = handler ? () => handler(pUsrCb as Control) : undefined;
    return C.OK;
  };

  const dlOpen: Dli<Control>["dlOpen"] = (name, handler) => {
    const owner = instance;
    if (owner === undefined) return results.of(NEVER_INIT);
    const config = owner.findConfig(name);
    if (config instanceof Failure) return results.of(config);
    const completed = handlersFor(handler);
    const { id, opened } = owner.openSession(config, completed);
    if (!config.asyncIO)
      return results.when(
        opened.then((failure) => (failure ? owner.closeSession(id).then(() => failure) : id)),
      );
    void opened.then(() => completed(id));
    results.of(QUEUED);
    return id;
  };

  const dlClose: Dli<Control>["dlClose"] = (id, mode) =>
    withSession(id, ({ instance, session }) => {
      if (mode !== C.DLI_CLOSE_NORMAL && mode !== C.DLI_CLOSE_FORCE)
        return invalidArgument("iCloseMode", "DLI_CLOSE_NORMAL or DLI_CLOSE_FORCE", mode);
      if (session.state === C.DLI_STATUS_CLOSING) return new Failure("DLI_CALL_ERR_INVALID_STATE");
      if (mode === C.DLI_CLOSE_NORMAL && waitingRequests(session).length > 0)
        return new Failure("DLI_CLOS_ERR_Q_NOT_EMPTY");
      const closed = instance.closeSession(id);
      if (!session.config.asyncIO) return closed.then(() => C.OK);
      void closed.then(session.completed);
      return QUEUED;
    });

  const dlControl: Dli<Control>["dlControl"] = (name, command, handler) => {
    if (instance === undefined) return results.of(NEVER_INIT);
    const config = instance.findConfig(name);
    if (config instanceof Failure) return results.of(config);
    if (command !== C.DLI_CTRL_RESET_ICP)
      return results.of(invalidArgument("iCommand", "DLI_CTRL_RESET_ICP", command));
    const outcome = instance.reset(config).then((failure) => failure ?? C.OK);
    if (!config.asyncIO || !handler) return results.when(outcome);
    // A reset has no session, so its handler gets the result in place of an ID.
    void outcome.then(handlersFor(handler));
    return results.of(QUEUED);
  };

  const poll = (
    ...[id, type, ppBuf, piBufLen, pStat, ppOptArgs]: Parameters<Dli["dlPoll"]>
  ): number | Failure => {
    if (instance === undefined) return NEVER_INIT;
    const session = instance.session(id);
    if (type === C.DLI_POLL_GET_SYS_CFG || type === C.DLI_POLL_GET_SESS_STATUS) {
      if (typeof pStat !== "object" || pStat === null) return invalidArgument("pStat", "an object", pStat);
      if (type === C.DLI_POLL_GET_SYS_CFG) Object.assign(pStat, systemConfig(instance));
      else if (session !== undefined) Object.assign(pStat, sessionStatus(session));
      else if (instance.wasOpened(id)) Object.assign(pStat, { iSessStatus: C.DLI_STATUS_CLOSED });
      else return find(id) as Failure;
      return C.OK;
    }
    if (session === undefined)
      return instance.wasOpened(id) ? new Failure("DLI_POLL_ERR_INVALID_STATE") : (find(id) as Failure);
    const request = pollRequest(session, type, { ppBuf, piBufLen, ppOptArgs });
    if (request instanceof Failure) return request;
    if (request.outcome instanceof Failure) return request.outcome;
    if (type === C.DLI_POLL_READ_COMPLETE) results.iICPStatus = request.args.iICPStatus;
    return C.OK;
  };

  const select = (count: number, ids: ArrayLike<number>, statuses: number[]): number | Failure => {
    if (!Number.isInteger(count) || count < 0 || !(count <= ids?.length))
      return invalidArgument("iNbrSessID", "no more than the number of IDs", count);
    if (!Array.isArray(statuses)) return invalidArgument("readStatArray", "an array", statuses);
    for (let at = 0; at < count; at++) {
      const found = find(ids[at] as number);
      if (found instanceof Failure) return found;
      statuses[at] = Number(found.session.unread.length > 0 || found.session.failure !== undefined);
    }
    return statuses.slice(0, count).filter(Boolean).length;
  };

  const free = (buffer: Uint8Array | null): Uint8Array | Failure => {
    if (instance === undefined) return NEVER_INIT;
    if (!(buffer instanceof Uint8Array)) return new Failure("DLI_BUFF_ERR_NONE_ALLOC");
    const isHeld = instance.sessions.some((session) =>
      waitingRequests(session).some((request) => request.buffer === buffer),
    );
    return isHeld ? new Failure("DLI_BUFF_ERR_IN_USE") : instance.pool.free(buffer);
  };

  return {
    get dlerrno() {
      return results.dlerrno;
    },
    get dlerrmsg() {
      return results.dlerrmsg;
    },
    get iICPStatus() {
      return results.iICPStatus;
    },
    get codes() {
      return instance?.config.codes ?? defaultCodes;
    },
    dlInit,
    dlOpen,
    dlClose,
    dlControl,
    dlPoll: (...given) => {
      const outcome = poll(...given);
      const [, type] = given;
      const isQuery = type === C.DLI_POLL_GET_SESS_STATUS || type === C.DLI_POLL_GET_SYS_CFG;
      // Only a caller that awaits it can get a promise.
      return repeatable(outcome, isQuery || outcome instanceof Failure) as number;
    },
    dlpErrString: describeErrno,
    dlBufAlloc: (size) => bufferOrNull(instance?.pool.allocate(size) ?? NEVER_INIT),
    dlBufFree: (buffer) => bufferOrNull(free(buffer)),
    dlRead: (id, ...rest) => withSession(id, (found) => read(found, ...rest)),
    dlWrite: (id, ...rest) => withSession(id, (found) => write(found, ...rest)),
    // A loop around this call would otherwise keep the sockets from ever being read.
    dlSyncSelect: (...given) =>
      results.later((done) => setImmediate(() => done(() => results.of(select(...given))))),
    dlTerm: async () => {
      const ending = instance;
      if (ending === undefined) return results.of(NEVER_INIT);
      instance = undefined;
      firstId = ending.nextId;
      await ending.terminate();
      return C.OK;
    },
  };
};
