import type { Board } from "@ddcmp/icp";
import type * as Effect from "effect/Effect";
import type { Defer } from "../pipe/defer.ts";
import type { Log } from "./log.ts";
import type { SessionTable } from "./session-table.ts";

/** What the connections of one server share. */
export interface Host {
  readonly board: Board;
  readonly table: SessionTable;
  readonly maxBufSize: number;
  /** Whether a connection that has `own` sessions on a board may reset it. */
  readonly mayReset: (board: number, own: number) => Effect.Effect<boolean>;
  readonly log: Log;
  readonly trace: ((client: string, direction: "sent" | "received", packet: string) => void) | undefined;
  readonly defer: Defer;
  readonly fork: (work: Effect.Effect<unknown>) => void;
}
