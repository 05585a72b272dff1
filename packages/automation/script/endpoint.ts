import type { BufferReport, CircuitException, StatisticsReport } from "@ddcmp/codec";
import type { LineFaults, LinkHealth } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import type * as Stream from "effect/Stream";
import type { ScriptLinkStatus } from "./script-link.ts";

export type Halt = Error & { readonly reason: string };

/** What only a line of our own offers. */
export interface RawAccess {
  readonly faults: LineFaults;
  readonly raiseDtr: Effect.Effect<void>;
  /** Waits for carrier, and then until the bytes have left. */
  send(bytes: Uint8Array): Effect.Effect<void>;
}

/** What a link on a line and a link through a server have in common. */
export interface Endpoint {
  readonly start: Effect.Effect<void, Error>;
  stop(options: { readonly keepDtr?: boolean }): Effect.Effect<void, Error>;
  send(
    messages: ReadonlyArray<Uint8Array>,
    onProgress: (count: number) => void,
  ): Effect.Effect<unknown, Error>;
  readonly receiveAll: Effect.Effect<ReadonlyArray<Uint8Array>, Halt>;
  readonly exceptions: Stream.Stream<CircuitException>;
  readonly status: Effect.Effect<ScriptLinkStatus, Error>;
  readonly health: Effect.Effect<LinkHealth>;
  readonly statistics: Effect.Effect<StatisticsReport, Error>;
  readonly clearStatistics: Effect.Effect<unknown, Error>;
  readonly buffers?: Effect.Effect<BufferReport, Error>;
  readonly raw?: RawAccess;
}

/** Why an endpoint cannot carry messages just now, unless it is plain. */
export const obstacleOf = ({ health }: Endpoint): Effect.Effect<string | undefined> =>
  Effect.map(health, ({ cause, message }) =>
    cause === "running" || cause === "maintenance" || cause === "stopped" ? undefined : message,
  );
