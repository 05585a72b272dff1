export {
  SessionCommandError,
  SessionHaltedError,
  type SessionHaltReason,
  SessionUnconfirmedError,
  SessionUsageError,
} from "./session/errors.ts";
export { Session, type SessionFailure, type SessionOptions } from "./session/session.ts";
