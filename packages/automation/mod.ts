export {
  checkStation,
  type RuleResult,
  StationCheckError,
  type StationCheckOptions,
} from "./check/check-station.ts";
export type { LoopbackResult } from "./loopback/result.ts";
export { LoopbackError, type LoopbackRig } from "./loopback/rig.ts";
export { runLoopback } from "./loopback/run-loopback.ts";
export { type LoopbackSettings, USUAL_LOOPBACK } from "./loopback/settings.ts";
export { formatLoopback } from "./loopback/verdict.ts";
export { type PingEvent, type PingOptions, type PingResult, ping } from "./ping/ping.ts";
export { ExpectationError, ScriptError } from "./script/errors.ts";
export { formatJunit } from "./script/junit.ts";
export type { MessageInput, MessageMatch, ScriptMessage } from "./script/messages.ts";
export type { ScriptFailure, ScriptResult, StepResult } from "./script/results.ts";
export { type RunScriptOptions, runScript } from "./script/run-script.ts";
export type { ScriptBody, ScriptContext, ScriptLinkOptions, ServerLinkAddress } from "./script/script.ts";
export type {
  ExceptionMatch,
  ExpectOptions,
  FrameMatch,
  ScriptLink,
  ScriptLinkStatus,
  WaitOptions,
} from "./script/script-link.ts";
export type { ScriptTime } from "./script/script-time.ts";
export { echoMessages } from "./transfer/echo-messages.ts";
export { type ReceiveBytesOptions, receiveBytes } from "./transfer/receive-bytes.ts";
export { type ByteSource, type SendBytesOptions, sendBytes } from "./transfer/send-bytes.ts";
export { TransferError, type TransferForm } from "./transfer/terms.ts";
