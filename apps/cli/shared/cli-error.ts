import * as Data from "effect/Data";

export { describeError } from "./failure.ts";

/** A failure to tell the user in one plain message. Any other error with a `message` is shown in the same way. */
export class CliError extends Data.TaggedError("CliError")<{
  readonly message: string;
  readonly exitCode?: number;
}> {}
