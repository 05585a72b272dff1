import type { IcpLinkOptions } from "@ddcmp/codec";
import type { Board, LinkPlace } from "@ddcmp/icp";
import * as Effect from "effect/Effect";
import { CliError } from "../shared/cli-error.ts";
import { count } from "../shared/words.ts";

/** What is under test: two links that are joined to each other, or one that is joined to itself. */
export interface Rig {
  readonly board: Board;
  readonly places: ReadonlyArray<LinkPlace>;
  /** Completes "Loopback test of ...". */
  readonly description: string;
  /** What Configure Link changes. */
  readonly options: Partial<IcpLinkOptions>;
  /** How many messages it was built for, if its speed is known beforehand. */
  readonly messages?: number;
  /** Why the links have not started, as far as can be seen. */
  readonly whyNotStarted: Effect.Effect<ReadonlyArray<Obstacle>>;
}

/** What a step is waiting for. A new `message` with the same `kind` is no news. */
export interface Obstacle {
  readonly kind: string;
  readonly message: string;
}

/** A link as `serve --link` writes it. */
export const linkName = ({ board, link }: LinkPlace): string =>
  board === 0 ? `${link}` : `${board}.${link}`;

export const checkSize = (size: number, carrier: string, most = Infinity): Effect.Effect<void, CliError> =>
  size <= most
    ? Effect.void
    : new CliError({ message: `--size is ${size}, but ${carrier} takes at most ${count(most, "byte")}` });
