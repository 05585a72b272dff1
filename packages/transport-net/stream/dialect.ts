/** What a dialect may do to its connection. */
export interface DialectHost {
  /** Sends bytes as they are, between frames. */
  send(bytes: Uint8Array): void;
  /** `carrier` or `maySend` may have changed. */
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
  encode(bytes: Uint8Array): Uint8Array;
  /** May write over the chunk. */
  decode(chunk: Uint8Array): Uint8Array;
  setRate?(rate: number): void;
  /** The last chance to send before we hang up. */
  leave?(): void;
}

export type MakeDialect = (host: DialectHost) => Dialect;

/** Bare DDCMP, as SIMH and PyDECnet speak it. */
export const RAW: Dialect = {
  carrier: true,
  maySend: true,
  remark: undefined,
  encode: (bytes) => bytes,
  decode: (chunk) => chunk,
};
