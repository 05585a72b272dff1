import type { IcpLinkOptions } from "@ddcmp/codec";
import type { Session } from "@ddcmp/dli";
import type { LinkStatus } from "@ddcmp/link";
import * as Data from "effect/Data";
import type * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";

/** The loopback test could not be run. If `setting` names an option at fault, the message begins with that name. */
export class LoopbackError extends Data.TaggedError("LoopbackError")<{
  readonly message: string;
  readonly setting?: string;
}> {}

/** A link under test. */
export interface RiggedLink {
  readonly name: string;
  readonly session: Session;
  /** Its line, if that can be seen from here. */
  readonly line?: { readonly name: string; readonly maxMessageSize: number | undefined };
  /** Its health and its line's condition, if those can be seen from here. */
  readonly status?: Effect.Effect<LinkStatus | undefined>;
}

/** What a step is waiting for. A new `message` with the same `kind` is no news. */
export interface Obstacle {
  readonly kind: string;
  readonly message: string;
}

/** What `runLoopback` tests: two links that are joined to each other, or one that is joined to itself. */
export interface LoopbackRig {
  /** Completes "Loopback test of ...". */
  readonly description: string;
  /** Who is waited for while attaching, such as "the board". */
  readonly provider: string;
  readonly attach: Effect.Effect<ReadonlyArray<RiggedLink>, { readonly message: string }, Scope.Scope>;
  /** What Configure Link changes. */
  readonly options: Partial<IcpLinkOptions>;
  /** Why the links have not started, as far as can be seen. Each message completes "Waiting for ...". */
  readonly whyNotStarted: Effect.Effect<ReadonlyArray<Obstacle>>;
}
