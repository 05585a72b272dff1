import * as Data from "effect/Data";

/** A server could not be set up: a bad setting, an unreadable TLS file, or an address that cannot be listened on. */
export class FreewayServerError extends Data.TaggedError("FreewayServerError")<{
  readonly message: string;
}> {}
