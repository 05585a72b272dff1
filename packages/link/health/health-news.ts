import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { Timers } from "../timers.ts";
import type { LinkHealth } from "./health.ts";

/** Every start-up passes through no carrier and silence, and is over sooner than this. */
const SETTLING_MS = 500;
/** It passes through `no-stack` too, for a round trip, or for a reply timer if one frame is lost. */
const NO_STACK_SETTLING_MS = 4000;
/** A slow reader holds a link back again and again, and is mentioned no more often than this. */
const SLOW_READER_REPEAT_MS = 600_000;
/** While a link stays down, only this many of the reasons given are remembered. */
const REASONS_KEPT = 8;

/** A change of health that is worth a line in a log. */
export interface HealthNews extends LinkHealth {
  /**
   * `waiting`: the link has not been up since it was started. `up`: it has come up for the first time. `down`: it was
   * up, and is not. `recovered`: it is up again. `slow`: it is up, and waits for a reader. `stopped`: we stopped it.
   */
  readonly kind: "waiting" | "up" | "down" | "recovered" | "slow" | "stopped";
}

/** Remembers what has been said, to decide what is news. */
class Editor {
  private told: "nothing" | "waiting" | "up" | "down" = "nothing";
  private reasons: string[] = [];
  private slowToldAt = -Infinity;

  /** A loss is news at once. Other trouble must last, since it may be only a step on the way up. */
  mustSettle({ up, cause }: LinkHealth): boolean {
    return !up && cause !== "stopped" && this.told !== "up";
  }

  judge(health: LinkHealth, now: number): HealthNews["kind"] | undefined {
    const before = this.told;
    if (!health.up && health.cause !== "stopped") return this.judgeTrouble(health);
    this.reasons = [];
    this.told = health.up ? "up" : "nothing";
    if (!health.up) return before === "nothing" ? undefined : "stopped";
    if (before !== "up") return before === "down" ? "recovered" : "up";
    const isSlow = health.cause === "held-back" || health.cause === "holding-back";
    if (!isSlow || now < this.slowToldAt + SLOW_READER_REPEAT_MS) return undefined;
    this.slowToldAt = now;
    return "slow";
  }

  /** A line that redials goes round the same few reasons, and each is said once. */
  private judgeTrouble({ message }: LinkHealth): HealthNews["kind"] | undefined {
    if (this.reasons.includes(message)) return undefined;
    this.reasons = [...this.reasons.slice(1 - REASONS_KEPT), message];
    this.told = this.told === "nothing" || this.told === "waiting" ? "waiting" : "down";
    return this.told;
  }
}

/**
 * `healthNews` by plain calls, for a server: its streams would take more memory than a link does. Give the function
 * that it returns the present health, and then each change.
 *
 * @internal
 */
export const pickHealthNews = (
  timers: Timers,
  tell: (news: HealthNews) => void,
): ((health: LinkHealth) => void) => {
  const editor = new Editor();
  let unsettled: LinkHealth | undefined;
  const publish = (health: LinkHealth | undefined): void => {
    unsettled = undefined;
    const kind = health && editor.judge(health, timers.now());
    if (health !== undefined && kind !== undefined) tell({ ...health, kind });
  };
  const settled = timers.alarm(() => publish(unsettled));
  return (health) => {
    if (!editor.mustSettle(health)) return publish(health);
    const waitMs = health.cause === "no-stack" ? NO_STACK_SETTLING_MS : SETTLING_MS;
    if (unsettled?.cause !== health.cause) settled.set(timers.now() + waitMs);
    unsettled = health;
  };
};

/**
 * Picks from a link's `healthChanges` what a person should be told: each loss and recovery, and each new reason that
 * outlasts a normal start-up.
 *
 * @example
 * Stream.runForEach(healthNews(link.healthChanges), ({ kind, message }) => Effect.log(`${kind}: ${message}`));
 */
export const healthNews = (changes: Stream.Stream<LinkHealth>): Stream.Stream<HealthNews> =>
  Stream.asyncPush<HealthNews>(
    (emit) =>
      Effect.gen(function* () {
        const take = pickHealthNews(yield* Timers.make, (news) => emit.single(news));
        const follow = Stream.runForEach(changes, (health) => Effect.sync(() => take(health)));
        yield* Effect.forkScoped(Effect.interruptible(Effect.map(follow, () => emit.end())));
      }),
    { bufferSize: 256, strategy: "sliding" },
  );
