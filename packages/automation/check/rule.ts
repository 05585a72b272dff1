import * as Data from "effect/Data";
import type * as Effect from "effect/Effect";
import type { Risk, RuleId } from "./harms.ts";
import type { Remote } from "./remote.ts";

/** The station could not be brought to where a rule applies. */
export class NotTestableError extends Data.TaggedError("NotTestableError")<{ readonly message: string }> {}

export interface Finding {
  readonly passed: boolean;
  readonly seen: string;
  /** For a failure that is milder than its rule's worst. */
  readonly risk?: Risk;
}

/** One rule of the protocol, and how to try it. */
export interface Rule {
  readonly id: RuleId;
  readonly title: string;
  /** The state to bring the station to first. */
  readonly from: "istrt" | "astrt" | "running" | "any";
  readonly test: (remote: Remote) => Effect.Effect<Finding, NotTestableError>;
}

/** Passes if `evidence` is there. */
export const finding = (evidence: unknown, seen: string): Finding => ({ passed: Boolean(evidence), seen });
