/**
 * The thirty names that most programs need, out of several hundred. `ddcmp` exports them too.
 *
 * | To | Start with |
 * | --- | --- |
 * | Send and receive, with Promises | {@link openSession} |
 * | Test equipment with a script | {@link script} |
 * | Port a program that uses the guide's `dl*` calls | {@link createDli} |
 * | Use a board's link from Effect | {@link Session}, on an {@link EmbeddedBoard} or a {@link RemoteBoard} |
 * | Run the bare protocol from Effect | {@link Link}, on {@link layerLine} |
 * | Read and write frames | {@link Deframer} and {@link encodeFrame} |
 *
 * @module
 */
export type { ScriptContext, ScriptLink } from "@ddcmp/automation";
export { Deframer, describeFrame, encodeFrame, type Frame } from "@ddcmp/codec";
export {
  dliConstants,
  dliOptArgs,
  dliPointer,
  type PromiseSession,
  Session,
  SessionCommandError,
  SessionHaltedError,
  SessionUnconfirmedError,
  SessionUsageError,
} from "@ddcmp/dli";
export { EmbeddedBoard } from "@ddcmp/icp";
export { Line, Link, LinkHaltedError, type LinkHealth, UnconfirmedError } from "@ddcmp/link";
export { FreewayServer, RemoteBoard } from "@ddcmp/transport-freeway";
export { createDli } from "./create-dli.ts";
export { layerLine, layerLines } from "./lines.ts";
export { type LineSessionOptions, openSession, type ServerSessionOptions } from "./open-session.ts";
export { script } from "./script.ts";
