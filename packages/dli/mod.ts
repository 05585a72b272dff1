// For the script runner, which may not import the board.
export { ExceptionPolicy } from "@ddcmp/icp";
export { type DliPointer, dliOptArgs, dliPointer, type MutableOptArgs } from "./calls/arguments.ts";
export { dliConstants } from "./calls/constants.ts";
export type {
  Dli,
  DliBoards,
  DliHandler,
  DliOptions,
  DliResult,
  DliSessionStatus,
  DliSystemConfig,
} from "./calls/dli.ts";
export { makeDli } from "./calls/make-dli.ts";
export { hasSendOutcome } from "./promise/aborts.ts";
export { openPromiseSession } from "./promise/open-promise-session.ts";
export type { Abortable, PromiseSession } from "./promise/promise-session.ts";
export {
  SessionCommandError,
  type SessionFailure,
  SessionHaltedError,
  type SessionHaltReason,
  SessionUnconfirmedError,
  SessionUsageError,
} from "./session/errors.ts";
export type { SessionOptions } from "./session/options.ts";
export { Session } from "./session/session.ts";
