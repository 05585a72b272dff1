import { count, figure } from "@ddcmp/codec/plain";
import { untilStalled } from "@ddcmp/link";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import type { End } from "./end.ts";
import { type Patience, type Wait, waitingFor } from "./patience.ts";
import { LoopbackError } from "./rig.ts";
import { type LoopbackSettings, USUAL_LOOPBACK } from "./settings.ts";

const FEWEST_MESSAGES = 5;
const USUAL_MILLIS = 10_000;
/** Longer than the usual reply timer, so that ordinary recovery draws no remark. */
const LEAST_STANDSTILL_MILLIS = 5000;

const sum = (amounts: ReadonlyArray<number>): number => amounts.reduce((total, amount) => total + amount, 0);

/** How many messages are verified each way, and how many are due. */
export const progressOf = (ends: ReadonlyArray<End>): [verified: number, total: number] => [
  Math.min(...ends.map(({ verifier }) => verifier.verified)),
  ends[0]?.verifier.total ?? 0,
];

const isShort = ({ verifier }: End): boolean => verifier.verified < verifier.total;

/** A bridge between the two lines acknowledges a message before it arrives, so what is missing is given time. */
const awaitStragglers = (
  ends: ReadonlyArray<End>,
  grace: Duration.Duration,
  progress: () => number,
): Effect.Effect<void, LoopbackError> =>
  Effect.gen(function* () {
    const arrival = Effect.whileLoop({
      while: () => ends.some(isShort),
      body: () => Effect.sleep("5 millis"),
      step: () => {},
    });
    yield* Effect.raceFirst(arrival, untilStalled(grace, progress));
    const short = ends.find(isShort);
    if (short === undefined) return;
    const { verified, total } = short.verifier;
    const message = `Link ${short.name} received ${figure(verified)} of ${count(total, "message")}, though all were acknowledged`;
    return yield* new LoopbackError({ message });
  });

/** Sends the load both ways at once, and completes when it is all acknowledged and verified. */
export const exchange = (
  ends: ReadonlyArray<End>,
  load: LoopbackSettings,
  patiently: Patience,
): Effect.Effect<void, LoopbackError> =>
  Effect.gen(function* () {
    const verified = (): number => sum(ends.map(({ verifier }) => verifier.verified));
    const progress = (): number => verified() + sum(ends.map(({ acknowledged }) => acknowledged));
    const expect = (total: number): void => {
      for (const { verifier } of ends) verifier.total = total;
    };
    const sendUpTo = (
      total: number,
      remarkAfter: Wait["remarkAfter"],
    ): Effect.Effect<void, LoopbackError> => {
      const obstacles = Effect.suspend(() => {
        const late = ends.filter(({ acknowledged }) => acknowledged < total);
        const words = late.map(
          ({ name, acknowledged }) => `message ${figure(acknowledged + 1)} of link ${name}`,
        );
        return waitingFor(`the acknowledgement of ${words.join(" and ")}`);
      });
      const sends = ends.map((end) => end.sendUpTo(total));
      return patiently(Effect.all(sends, { concurrency: 2, discard: true }), {
        obstacles,
        progress,
        remarkAfter,
      });
    };

    expect(load.messages ?? USUAL_LOOPBACK.messages);
    const { onProgress } = load;
    if (onProgress !== undefined) {
      const tell = Effect.sync(() => onProgress(...progressOf(ends)));
      yield* Effect.forkScoped(Effect.forever(Effect.zipRight(tell, Effect.sleep("100 millis"))));
    }
    // The first message goes alone, and shows how fast the line is.
    const [trial] = yield* Effect.timed(sendUpTo(1, LEAST_STANDSTILL_MILLIS));
    const affordable = Math.max(FEWEST_MESSAGES, Math.floor(USUAL_MILLIS / Duration.toMillis(trial)));
    const total = load.messages ?? Math.min(USUAL_LOOPBACK.messages, affordable);
    const standstill = Duration.max(LEAST_STANDSTILL_MILLIS, Duration.times(trial, 3));
    expect(total);
    yield* sendUpTo(total, standstill);
    yield* awaitStragglers(ends, standstill, progress);
  }).pipe(Effect.scoped);
