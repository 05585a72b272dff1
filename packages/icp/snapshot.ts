import type { BufferReport, CircuitException, CircuitExceptionName, IcpLinkOptions } from "@ddcmp/codec";
import type { LinkHealth, LinkStatus } from "@ddcmp/link";
import type { LinkPlace } from "./settings.ts";

/** A circuit exception, and when it was raised, in milliseconds since 1970. */
export interface RaisedException extends CircuitException {
  readonly time: number;
}

/** One link of a board, for monitoring. */
export interface LinkSnapshot extends LinkPlace {
  /** What people call it, such as its section in a server's file. */
  readonly name?: string | undefined;
  /** Its line's address. */
  readonly address: string;
  /** It was given no address, and is one of a simulated pair. */
  readonly simulated: boolean;
  /**
   * State, line, diagnosis and full-width counters, which Start Link and Clear Statistics zero. Absent until a
   * simulated link is first attached.
   */
  readonly status: LinkStatus | undefined;
  /** As in `status`. A link that has never been attached is stopped. */
  readonly health: LinkHealth;
  /** The label of the channel that is attached, if one is. */
  readonly owner: string | undefined;
  readonly options: IcpLinkOptions;
  /** The latest 16, oldest first. */
  readonly recentExceptions: ReadonlyArray<RaisedException>;
  /** How often each has been raised. These are never cleared. */
  readonly exceptionCounts: Readonly<Partial<Record<CircuitExceptionName, number>>>;
}

/** One board, for monitoring. */
export interface BoardSnapshot {
  readonly board: number;
  /** How many channels are open. */
  readonly channels: number;
  /** The buffer report. `free` and the five queues add up to `total`. */
  readonly buffers: BufferReport & { readonly total: number };
  readonly links: ReadonlyArray<LinkSnapshot>;
}
