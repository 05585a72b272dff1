/** Where and when bytes were seen, if the input says. */
export interface Origin {
  readonly ms?: number;
  readonly source?: string;
}

/** Bytes of one direction of one line. */
export interface Chunk extends Origin {
  readonly bytes: Uint8Array;
  /** A frame that is unfinished when these bytes begin will get no more. */
  readonly startsAfresh?: boolean;
}

/** Turns one input format into a line's bytes, a piece at a time. It throws an `InputError` at a fault. */
export interface Reader {
  push(input: Uint8Array): Iterable<Chunk>;
  end(): Iterable<Chunk>;
}

export class InputError extends Error {}
