/// <reference lib="esnext.disposable" preserve="true" />
import type {
  BufferReport,
  CircuitException,
  IcpLinkOptions,
  StatisticsReport,
  StatusReport,
} from "@ddcmp/codec";
import type { LinkHealth } from "@ddcmp/link";

/** Lets a call be given up, as by `AbortSignal.timeout(5000)`. It then rejects with the signal's reason. */
export interface Abortable {
  readonly signal?: AbortSignal;
}

/**
 * A `Session` for programs that do not use Effect. Calls reject with the same errors. A string is sent as UTF-8.
 * Iterating over the session gives its messages, ends when it is stopped or closed, and throws on any other halt.
 */
export interface PromiseSession extends AsyncIterable<Uint8Array<ArrayBuffer>>, AsyncDisposable {
  /** The longest message that the board takes: 984 bytes with the usual buffers. */
  readonly maxMessageSize: number;
  /**
   * Changes these options of a stopped link, and keeps the others. A synchronous line whose address gives a rate keeps
   * that rate, unless `clockSource` is "internal".
   */
  configure(options: Partial<IcpLinkOptions>): Promise<void>;
  /**
   * Starts the link; resolves when the peer has answered. If it is aborted, start-up goes on, and the rejection says
   * why the link is not up, in its message and as `health`.
   */
  start(options?: Abortable): Promise<void>;
  /** Halts the link and drops DTR, unless told to keep it. Unfinished sends fail; received messages stay readable. */
  stop(options?: { readonly keepDtr?: boolean }): Promise<void>;
  /** Resolves when the peer acknowledges the message. If it is aborted, see `hasSendOutcome`. */
  send(message: Uint8Array | string, options?: Abortable): Promise<void>;
  /**
   * Sends messages back to back, and gives their number once all are acknowledged. An array or a set is checked and
   * queued whole. Any other source is read as the line takes it, so other sends may fall between its messages.
   */
  sendAll(
    messages: Iterable<Uint8Array | string> | AsyncIterable<Uint8Array | string>,
    options?: Abortable,
  ): Promise<number>;
  /** The next message. An aborted call takes none. */
  receive(options?: Abortable): Promise<Uint8Array<ArrayBuffer>>;
  /**
   * With `acknowledge: "delivered"`, acknowledges the oldest `count` messages that were received and are not yet
   * confirmed; otherwise it does nothing. Confirm every message, and do not wait for later ones first.
   */
  confirm(count: number): Promise<void>;
  /** Circuit exceptions, each to one reader, until the session closes. */
  exceptions(): AsyncIterable<CircuitException>;
  /** Whether the link can carry messages, and if not, why. */
  health(): Promise<LinkHealth>;
  /** The present health, then each change, for any number of readers, until the session closes. */
  healthChanges(): AsyncIterable<LinkHealth>;
  statusReport(): Promise<StatusReport>;
  statisticsReport(): Promise<StatisticsReport>;
  bufferReport(): Promise<BufferReport>;
  /** Sets the statistics to zero, and gives what they were. */
  clearStatistics(): Promise<StatisticsReport>;
  /** Stops the link and detaches, as `await using` does. Messages that had arrived can still be received. */
  close(): Promise<void>;
}
