import * as Data from "effect/Data";

/** How messages lie in a file or pipe: end to end, or one a line as text or in hexadecimal. */
export type TransferForm = "raw" | "lines" | "hex";

/** A transfer ended early. Its message says why, and how far it got. */
export class TransferError extends Data.TaggedError("TransferError")<{
  readonly message: string;
  /** How many messages were acknowledged before that. */
  readonly acknowledged: number;
}> {}
