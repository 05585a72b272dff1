/// <reference lib="esnext.disposable" preserve="true" />
import type {
  BufferReport,
  CircuitException,
  CircuitExceptionName,
  DamagedFrame,
  Frame,
  FrameName,
  ReceivedFrame,
  StatisticsReport,
} from "@ddcmp/codec";
import type { LineFaults, LinkHealth } from "@ddcmp/link";
import type { MessageInput, MessageMatch, ScriptMessage } from "./messages.ts";
import type { ScriptTime } from "./script-time.ts";

/** How long a call may wait. */
export interface WaitOptions {
  /** Default: the link's `timeout`. */
  readonly timeout?: ScriptTime;
}

/** How to wait for a message. */
export interface ExpectOptions extends WaitOptions {
  /** Throw away messages that do not match, where they would otherwise fail the call. */
  readonly skipOthers?: boolean;
}

/** The circuit exception that is wanted: its name, its code, a pattern for its name, or a predicate. */
export type ExceptionMatch =
  CircuitExceptionName | number | RegExp | ((exception: CircuitException) => unknown);

/** The frame that is wanted: its name, some of its fields, or a predicate. */
export type FrameMatch =
  FrameName | "DAMAGED" | Partial<ReceivedFrame> | ((frame: ReceivedFrame | DamagedFrame) => unknown);

/** A script link's present condition. */
export interface ScriptLinkStatus {
  readonly state: "halted" | "starting" | "running" | "maintenance";
  /** A server does not report it. */
  readonly carrier: boolean | undefined;
  /** Bits a second, if the line has a rate. */
  readonly rate: number | undefined;
}

/** A link as a script holds it. Calls fail with `ScriptError`, or with `ExpectationError` if they were waiting. */
export interface ScriptLink extends AsyncDisposable {
  readonly name: string;
  /** Starts the link, in the mode that it was opened with, and waits until it is up. */
  start(options?: WaitOptions): Promise<void>;
  /** Halts the link and drops DTR, unless told to keep it. Received messages stay readable. */
  stop(options?: { readonly keepDtr?: boolean }): Promise<void>;
  /** Sends a message, and waits for the peer's acknowledgement; in maintenance mode, only until it has left. */
  send(message: MessageInput, options?: WaitOptions): Promise<void>;
  /** Sends messages back to back. The timeout starts again at each acknowledgement. */
  sendAll(messages: Iterable<MessageInput>, options?: WaitOptions): Promise<void>;
  /** Takes the next message, which must match. With no `match`, any will do. */
  expect(match?: MessageMatch, options?: ExpectOptions): Promise<ScriptMessage>;
  /** Sends, and expects a reply. Messages that had come before are not taken for it, and stay unread. */
  request(message: MessageInput, reply?: MessageMatch, options?: ExpectOptions): Promise<ScriptMessage>;
  /** Fails if a message is unread, or comes within this time. */
  expectSilence(time: ScriptTime): Promise<void>;
  /** Takes the oldest circuit exception that matches, and leaves the others. The latest 256 are kept. */
  expectException(match?: ExceptionMatch, options?: WaitOptions): Promise<CircuitException>;
  /** Takes the messages that are unread, without waiting. */
  takeUnread(): ScriptMessage[];
  /** Each message as it comes, with no timeout. It ends on `stop` or `close`, and fails on other halts. */
  messages(): AsyncIterableIterator<ScriptMessage>;
  status(): Promise<ScriptLinkStatus>;
  /** Whether the link can carry messages, and if not, why. */
  health(): Promise<LinkHealth>;
  /** The statistics report. Through a server each figure is modulo 65536. */
  statistics(): Promise<StatisticsReport>;
  /** Fails unless each figure named has this value now, or passes this predicate. */
  assertStatistics(
    wanted: { readonly [Name in keyof StatisticsReport]?: number | ((value: number) => unknown) },
  ): Promise<void>;
  clearStatistics(): Promise<void>;
  /** The board's buffer report. Only through a server. */
  buffers(): Promise<BufferReport>;
  /** Faults to set on the line. Not through a server. */
  readonly faults: LineFaults;
  /** Sends a frame, or any bytes, that the link knows nothing of. It raises DTR if need be. Not through a server. */
  sendFrame(frame: Frame | MessageInput, options?: WaitOptions): Promise<void>;
  /** Passes over received frames until one matches, beginning at the last `sendFrame`. Not through a server. */
  expectFrame(match?: FrameMatch, options?: WaitOptions): Promise<ReceivedFrame | DamagedFrame>;
  /** Stops the link and frees its line. The script's end does this for every link. */
  close(): Promise<void>;
}
