import { describeError } from "@ddcmp/codec/plain";
import * as Data from "effect/Data";

/** A load, dump or loop test could not be done. The message gives the cause and any remedy. */
export class MopError extends Data.TaggedError("MopError")<{
  readonly reason:
    | "bad-options"
    /** A program's file is damaged, or the program does not fit the link or the target. */
    | "bad-image"
    /** The target asks for a program that was not given. */
    | "no-program"
    | "no-answer"
    /** The target said something that MOP does not allow, or refused the data. */
    | "target"
    /** A file could not be read or written. */
    | "file"
    /** The link could not be used, or was stopped. */
    | "link";
  readonly message: string;
}> {}

export const fileError = (doing: string, error: unknown): MopError =>
  new MopError({ reason: "file", message: `Cannot ${doing}: ${describeError(error)}` });
