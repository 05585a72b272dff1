import type { DamagedFrame, ReceivedFrame } from "@ddcmp/codec";
import * as Context from "effect/Context";
import * as Data from "effect/Data";
import type * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type { LinkHealth } from "../health/health.ts";
import type { StationState } from "../station/start-up.ts";
import type { TurnStatus } from "./turn-status.ts";

/** A line could not be named, opened or set up. The message gives the line, the cause and any remedy. */
export class LineError extends Data.TaggedError("LineError")<{
  readonly reason: "bad-address" | "unavailable" | "in-use" | "unsupported";
  readonly message: string;
}> {}

/** Synchronous or asynchronous transmission. */
export type LineMode = "sync" | "async";

/** What a line can do. It does not change. */
export interface LineTraits {
  /** The modes that it accepts. The first is the one that it starts in. */
  readonly modes: readonly [LineMode, ...LineMode[]];
  /** Each `receive` holds a whole frame, as a datagram does, so a frame never continues in the next. */
  readonly framed: boolean;
  /** The longest message that it carries, where that is less than DDCMP's own limit. */
  readonly maxMessageSize?: number;
  /** It is one station's part of a half-duplex or multipoint line, and calls `LineClient.turn`. */
  readonly takesTurns?: boolean;
}

/** Settings to change. A line ignores those that mean nothing on its medium. */
export interface LineSettings {
  /** Bits a second. */
  readonly rate?: number;
  readonly lineMode?: LineMode;
  readonly clockSource?: "external" | "internal";
}

/** A line's present condition. */
export interface LineStatus {
  /** DCD. On a network, being connected. */
  readonly carrier: boolean;
  /** Its device is missing, or cannot be opened. Even a stopped link on it is then down for want of carrier. */
  readonly isAbsent?: boolean;
  /**
   * Set while the line changes straight to another connection with its peer. It tells its client of carrier going and
   * coming, so that no frame spans the two, but the link's user has lost nothing.
   * @internal
   */
  readonly isHandingOver?: boolean;
  /** Bits a second, if the line paces what it sends. */
  readonly rate: number | undefined;
  /** Who supplies the clock, on a line that has one. */
  readonly clockSource?: "external" | "internal";
  /** In words, such as "dialling 127.0.0.1:7001: connection refused". */
  readonly detail: string;
  /** Frames leave at some rate, but the line cannot learn which. `rate` is then undefined. */
  readonly rateIsUnknown?: boolean;
  /** Why the line cannot carry frames although it has carrier, with the remedy. The link is down while it is set. */
  readonly trouble?: string;
  /** What the line has noticed that would explain a link's trouble, with the remedy. A link that is well ignores them. */
  readonly hints?: {
    /** Why nothing is heard. */
    readonly silence?: string;
    /** Why frames arrive damaged, at either end. */
    readonly damage?: string;
  };
  /** On a half-duplex or multipoint line. */
  readonly turns?: TurnStatus;
}

/** Is told what a link has worked out already, so that watching it costs no second decoding. Neither may throw. @internal */
export interface LinkWatcher {
  received(frame: ReceivedFrame | DamagedFrame): void;
  healthChanged(health: LinkHealth): void;
}

/** What a line calls. None of these throws or blocks, and any of them may call `Line.wake`. */
export interface LineClient {
  /** Bytes have arrived. They now belong to the client: the line must not reuse their memory. */
  receive(bytes: Uint8Array): void;
  /**
   * The line can send. Returns one whole frame, and more while they total less than `budget` bytes; so a budget of 0
   * gets exactly one. The bytes belong to the line. After `undefined`, the line waits for `wake`.
   * The client may build them in `scratch`, which the line writes over after `sent`; a wrapper must not pass it on.
   */
  pull(budget: number, scratch?: Uint8Array): Uint8Array | undefined;
  /** What the last `pull` gave has left, or was lost with the connection. Called once for each, before the next. */
  sent(): void;
  /** Carrier has changed. */
  carrier(present: boolean): void;
  /** The hardware lost input in a way that the bytes do not show. */
  fault(fault: "overrun" | "too-long"): void;
  /** Something other than carrier has changed in `Line.status()`. */
  statusChanged?(): void;
  /** On a shared line: the peer has had its turn, and the next `pull` is ours. Returns the link's state. */
  turn?(): StationState | undefined;
  /** Lets one wrapper of the line watch the link above it. @internal */
  watch?(watcher: LinkWatcher): void;
}

/**
 * The port between a link and its medium: bytes and modem signals. The line pulls frames when it can send them, so
 * that none goes stale in a queue. Data moves by plain calls, which cost far less than an Effect each.
 */
export interface Line {
  /** Its address, for messages. */
  readonly name: string;
  readonly traits: LineTraits;
  status(): LineStatus;
  /** Makes `client` the line's user until the scope closes. A second one fails with `in-use`. */
  attach(client: LineClient): Effect.Effect<void, LineError, Scope.Scope>;
  /** The client has something to send. The line pulls now if it is free, or else when it is. */
  wake(): void;
  configure(settings: LineSettings): Effect.Effect<void, LineError>;
  /** DTR starts low. A network line dials and answers only while it is high, and hangs up when it drops. */
  setDtr(high: boolean): Effect.Effect<void>;
  /** A turn on a shared line begins, and `wake` follows. A line that keys a transmitter pulls once that is on. */
  beginTurn?(): void;
  /** The turn's last frame has been reported sent. The transmitter goes off once its last bit has left. */
  endTurn?(): void;
}

/** The tag of the `Line` port. Each transport package has layers that provide it. */
export const Line: Context.Tag<Line, Line> = Context.GenericTag<Line>("@ddcmp/link/Line");
