import type { Session } from "@ddcmp/dli";
import type { Link } from "@ddcmp/link";
import type * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import * as Random from "effect/Random";
import type { MopError } from "./errors.ts";
import { Looper, type LooperEvent, type MopLoopResult } from "./machines/looper.ts";
import type { MopNotice } from "./machines/machine.ts";
import { openChannel } from "./shell/channel.ts";
import { drive } from "./shell/drive.ts";
import { checkPatience, millis, whole } from "./shell/options.ts";

/** What happens during a loop test. */
export type MopLoopEvent = LooperEvent | MopNotice;

/** How to run a loop test. */
export interface MopLoopOptions<E = never, R = never> {
  /** Default 10. */
  readonly count?: number;
  /** The bytes in each message, with its code: at least 8. Default 64. */
  readonly size?: number;
  /** The pause after each. Default 200 ms. */
  readonly interval?: Duration.DurationInput;
  /** How long to wait for each echo (default 3 seconds), and for carrier at the start (default for ever). */
  readonly timeout?: Duration.DurationInput;
  readonly onEvent?: (event: MopLoopEvent) => Effect.Effect<void, E, R> | undefined;
  /** Gets the counts so far, if the test is interrupted. */
  readonly onInterrupt?: (soFar: MopLoopResult) => Effect.Effect<void, never, R>;
}

/** MOP's loop test. Losses are counted, and do not fail it. The link is treated as by `mopLoad`. */
export const mopLoop = <E = never, R = never>(
  link: Link | Session,
  options: MopLoopOptions<E, R> = {},
): Effect.Effect<MopLoopResult, MopError | E, R> =>
  Effect.gen(function* () {
    const { timeout, onEvent = () => undefined, onInterrupt = () => Effect.void } = options;
    yield* millis("The timeout", timeout ?? 1, 1);
    const patience = yield* checkPatience({ timeout, replyTimer: timeout });
    const count = yield* whole("count", options.count ?? 10, 1, 2 ** 32 - 1);
    const intervalMs = yield* millis("The interval", options.interval ?? "200 millis", 0);
    const channel = yield* openChannel(link);
    const { maxMessageSize, byteMs } = channel;
    const size = yield* whole("On this link, size", options.size ?? 64, 8, maxMessageSize);
    const salt = yield* Random.nextIntBetween(0, 2 ** 31);
    const looper = new Looper({ ...patience, maxMessageSize, byteMs }, { count, size, intervalMs, salt });
    return yield* Effect.onInterrupt(drive(channel, looper, onEvent), () => onInterrupt(looper.result));
  }).pipe(Effect.scoped);
