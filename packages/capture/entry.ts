import type { DamagedFrame, ReceivedFrame } from "@ddcmp/codec/plain";

/** Where and when something was seen, as far as the trace says. */
export interface TraceOrigin {
  /** Milliseconds since the trace's first bytes, or as JSON Lines give them. */
  readonly ms?: number;
  /** One direction of one line, such as `DMC-0 sent`, `>` or `10.0.0.1:7001 > 10.0.0.2:7002`. */
  readonly source?: string;
}

/**
 * One finding in a trace. A `Frame` crossed the line, whole or damaged. A `Gap` is bytes that the trace left out, which
 * says nothing against the line. A `Note` says how the input was read, where it could have been read otherwise.
 */
export type TraceEntry =
  | (TraceOrigin & { readonly _tag: "Frame"; readonly frame: ReceivedFrame | DamagedFrame })
  | (TraceOrigin & {
      readonly _tag: "Gap";
      readonly message: string;
      /** The good header of the frame in which the gap begins. */
      readonly header?: DamagedFrame["header"];
    })
  | (TraceOrigin & { readonly _tag: "Note"; readonly message: string });

/** The input cannot be read any further. The message gives the line or byte, and the cause. */
export class TraceError extends Error {
  override readonly name = "TraceError";
}

/** What the two directions of a line have in common in their names. */
export const lineOf = (source = ""): string => {
  const ends = source.split(" > ");
  if (ends.length === 2) return ends.sort().join(" and ");
  return /^(.*) (?:sent|received)$/s.exec(source)?.[1] ?? "";
};

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;
