import * as Data from "effect/Data";

/** Bytes that do not hold the value they were read as. Decoders return it in an `Either`; none throws. */
export class DecodeError extends Data.TaggedError("DecodeError")<{ readonly message: string }> {}
