import { MAX_MESSAGE_SIZE } from "@ddcmp/codec";
import { type Link, type LinkCounters, type LinkHaltedError, LinkUsageError } from "@ddcmp/link";
import * as Clock from "effect/Clock";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import { findOutOfRange } from "../whole-numbers.ts";
import { LEAST_PING_SIZE, type PingCounts, PingTally } from "./tally.ts";

/** What became of one ping, or a message that was not the awaited echo. */
export type PingEvent =
  | { readonly _tag: "Echoed"; readonly sequence: number; readonly size: number; readonly ms: number }
  | { readonly _tag: "Missed"; readonly sequence: number; readonly why: string }
  | {
      readonly _tag: "Stray";
      readonly kind: "late" | "doubled" | "corrupt" | "other";
      readonly size: number;
    };

/** What a run of pings found. */
export interface PingResult extends Readonly<PingCounts> {
  /** Absent if no echo came. */
  readonly roundTripMs: { min: number; mean: number; max: number; deviation: number } | undefined;
  /** From the link's counters. */
  readonly errors: Record<
    "retransmissions" | "damaged" | "naksSent" | "naksReceived" | "repsSent" | "repsReceived",
    number
  >;
}

/** How to ping. */
export interface PingOptions<Failure = never> {
  /** How many pings to send. Default 10. */
  readonly count?: number;
  /** The bytes in each, 8 to 16,383. Default 64. */
  readonly size?: number;
  /** The pause after each echo. Default 200 ms. */
  readonly interval?: Duration.DurationInput;
  /** How long to wait for each echo. Default 10 seconds. */
  readonly timeout?: Duration.DurationInput;
  /** Runs for each event. If it fails, so does the run. */
  readonly onEvent?: (event: PingEvent) => Effect.Effect<void, Failure>;
  /** Is given the figures so far, if the run is interrupted. */
  readonly onInterrupt?: (result: PingResult) => Effect.Effect<void>;
}

const sum = (counters: Record<string, number>): number => Object.values(counters).reduce((a, b) => a + b);

const errorsIn = (counters: LinkCounters): PingResult["errors"] => ({
  retransmissions: counters.retransmissions,
  damaged: counters.damaged,
  naksSent: sum(counters.naksSent),
  naksReceived: sum(counters.naksReceived),
  repsSent: counters.repsSent,
  repsReceived: counters.repsReceived,
});

/**
 * Sends one message at a time over a started link to a peer that returns them, and compares and times each echo.
 *
 * @example
 * const { lost, roundTripMs } = yield* ping(link, { count: 100, interval: 0 });
 */
export const ping = <Failure = never>(
  link: Link,
  options: PingOptions<Failure> = {},
): Effect.Effect<PingResult, Failure | LinkHaltedError | LinkUsageError> =>
  Effect.gen(function* () {
    const { count = 10, size = 64, interval = "200 millis", timeout = "10 seconds" } = options;
    const { onEvent = () => Effect.void, onInterrupt = () => Effect.void } = options;
    const fault = findOutOfRange({
      count: [count, 1, 2 ** 32 - 1],
      size: [size, LEAST_PING_SIZE, MAX_MESSAGE_SIZE],
    });
    if (fault !== undefined) return yield* new LinkUsageError({ message: fault.message });
    const tally = new PingTally(size, Math.floor(Math.random() * 2 ** 32));
    let sentAt = 0n;

    /** Completes once the ping under way is echoed. */
    const hearEcho = Effect.gen(function* () {
      for (;;) {
        const message = yield* link.receive;
        const ms = Number((yield* Clock.currentTimeNanos) - sentAt) / 1e6;
        const kind = tally.hear(message, ms);
        if (kind === "echo") return { _tag: "Echoed", sequence: tally.counts.sent, size, ms } as const;
        yield* onEvent({ _tag: "Stray", kind, size: message.length });
      }
    });
    const miss = (why: string): PingEvent => {
      tally.giveUp();
      return { _tag: "Missed", sequence: tally.counts.sent, why };
    };
    const send = (message: Uint8Array) =>
      link.send(message).pipe(
        Effect.zipRight(Effect.never),
        Effect.catchTag("UnconfirmedError", () =>
          Effect.succeed("the link restarted before it was acknowledged"),
        ),
      );
    const pingAll = Effect.gen(function* () {
      while (tally.counts.sent < count) {
        const message = tally.next();
        sentAt = yield* Clock.currentTimeNanos;
        const outcome = yield* Effect.timeoutTo(Effect.raceFirst(hearEcho, send(message)), {
          duration: timeout,
          onSuccess: (heard) => heard,
          onTimeout: () => `no echo within ${Duration.format(timeout)}`,
        });
        yield* onEvent(typeof outcome === "string" ? miss(outcome) : outcome);
        if (!Duration.isZero(Duration.decode(interval))) yield* Effect.timeoutOption(hearEcho, interval);
      }
    });

    const result = Effect.map(link.status, ({ counters }) => ({
      ...tally.counts,
      roundTripMs: tally.roundTripMs,
      errors: errorsIn(counters),
    }));
    yield* Effect.onInterrupt(pingAll, () => Effect.flatMap(result, onInterrupt));
    return yield* result;
  });
