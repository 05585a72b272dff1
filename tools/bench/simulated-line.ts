import { Line, Link, SimCable, withVirtualTime } from "ddcmp";
import * as Effect from "effect/Effect";
import { Verifier } from "./pattern.ts";
import { patternStream, verifyAll } from "./traffic.ts";

export interface SimulatedLine {
  readonly rate: number;
  readonly delayMs: number;
  readonly ber: number;
  readonly bothWays: boolean;
  readonly earlyRep: boolean;
}

const SIZE = 984;
const FRAME_BITS = 8 * (SIZE + 10);
const ACK_BITS = 64;
const WINDOW = 7;

/**
 * The share of the line's frame times that ideal go-back-N fills with new messages. `a` is the time from the start of
 * a frame to the end of its answer, in frame times, and `p` the chance that a frame is hit. No answer is ever lost.
 */
export const idealGoBackN = ({ rate, delayMs, ber }: SimulatedLine): number => {
  const p = 1 - (1 - ber) ** FRAME_BITS;
  const a = (FRAME_BITS + ACK_BITS + (2 * delayMs * rate) / 1000) / FRAME_BITS;
  return WINDOW >= a ? (1 - p) / (1 + (a - 1) * p) : (WINDOW * (1 - p)) / (a * (1 - p + WINDOW * p));
};

/** The same share as measured in virtual time, for the slower direction. */
export const measureShare = (line: SimulatedLine, messages: number): Promise<number> =>
  Effect.gen(function* () {
    const { rate, delayMs, ber, earlyRep } = line;
    const cable = yield* SimCable.make({ rate, delay: delayMs, ber });
    const open = (end: Line) => Effect.provideService(Link.make({ window: WINDOW, earlyRep }), Line, end);
    const [near, far] = yield* Effect.all([open(cable.a), open(cable.b)]);
    yield* Effect.all([near.start, far.start], { concurrency: 2 });
    const carry = (from: Link, to: Link): Effect.Effect<unknown, unknown> =>
      Effect.raceFirst(
        from.sendStream(patternStream(SIZE, 100, (made) => made < messages)),
        verifyAll(to.receiveAll, new Verifier(SIZE)),
      );
    const work = Effect.all([carry(near, far), line.bothWays ? carry(far, near) : Effect.void], {
      concurrency: 2,
    });
    const now = Effect.clockWith((clock) => clock.currentTimeMillis);
    const [began, , ended] = yield* Effect.all([now, work, now]);
    return (messages * FRAME_BITS * 1000) / rate / (ended - began);
  }).pipe(withVirtualTime, Effect.runPromise);
