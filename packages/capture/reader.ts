import type { TraceEntry, TraceOrigin } from "./entry.ts";

/** Bytes of one direction of one line. */
export interface Chunk extends TraceOrigin {
  readonly bytes: Uint8Array;
  /** A frame that is unfinished when these bytes begin will get no more. */
  readonly startsAfresh?: boolean;
  /** Nor will one that is unfinished when they end. */
  readonly isWhole?: boolean;
  /** The trace joins the stream here, perhaps in the middle of a frame. */
  readonly joinsLate?: boolean;
  /** The trace leaves out what follows these bytes. */
  readonly gap?: { readonly size?: number; readonly message: string };
  /** The trace holds all sorts of traffic, so this may be no DDCMP line at all. */
  readonly mayBeForeign?: boolean;
}

export type Note = Extract<TraceEntry, { _tag: "Note" }>;
export type Pieces = Iterable<Chunk | Note>;

export const note = (message: string): Note => ({ _tag: "Note", message });

/** Turns one input format into the bytes of lines, a piece at a time. It throws a `TraceError` at a fault. */
export interface Reader {
  push(input: Uint8Array): Pieces;
  /** Gives what it was holding back in the hope of more evidence. */
  flush?(): Pieces;
  end(): Pieces;
}

export const NO_BYTES: Uint8Array = new Uint8Array(0);

export const viewOf = (bytes: Uint8Array): DataView =>
  new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
