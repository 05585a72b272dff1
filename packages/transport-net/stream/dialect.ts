import type { LineStatus } from "@ddcmp/link";

export type Hints = LineStatus["hints"];

/** What a dialect may do to its connection. */
export interface DialectHost {
  /** Sends bytes as they are, between frames. */
  send(bytes: Uint8Array): void;
  /** Any of its properties may have changed. */
  changed(): void;
  /** The far hardware lost input. */
  overrun(): void;
}

/** How a line's bytes and signals travel on one TCP connection. */
export interface Dialect {
  readonly carrier: boolean;
  readonly maySend: boolean;
  /** Something to add to the line's status. */
  readonly remark: string | undefined;
  /** As `LineStatus.trouble`. */
  readonly trouble?: string | undefined;
  /** The rate of the far serial port, where the dialect has learnt it or has found that it cannot. */
  readonly portRate?: number | "unknown" | undefined;
  /** `proven`: a good frame has arrived. */
  hints(proven: boolean): Hints;
  encode(bytes: Uint8Array): Uint8Array;
  /** May write over the chunk. */
  decode(chunk: Uint8Array): Uint8Array;
  setRate?(rate: number): void;
  /** The last chance to send before we hang up. */
  leave?(): void;
}

export type MakeDialect = (host: DialectHost) => Dialect;
