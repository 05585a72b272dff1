import { Line, Link, SimCable, sendBytes, withVirtualTime } from "ddcmp";
import * as Effect from "effect/Effect";

interface NoisyLine {
  readonly rate: number;
  readonly delayMs: number;
  readonly ber: number;
}

/** The share of a simulated line that carries a stream's bytes, when `send` cuts it at this size. */
export const measureGoodput = (
  { rate, delayMs, ber }: NoisyLine,
  size: number | "auto",
  bytes: number,
): Promise<number> =>
  Effect.gen(function* () {
    const cable = yield* SimCable.make({ rate, delay: delayMs, ber });
    const open = (end: Line) => Effect.provideService(Link.make({ earlyRep: true }), Line, end);
    const [near, far] = yield* Effect.all([open(cable.a), open(cable.b)]);
    yield* Effect.all([near.start, far.start], { concurrency: 2 });
    yield* Effect.fork(Effect.forever(far.receiveAll));
    const unread = [new Uint8Array(bytes).fill(0x55)];
    const now = Effect.clockWith((clock) => clock.currentTimeMillis);
    const began = yield* now;
    yield* sendBytes(near, { name: "the stream", read: Effect.sync(() => unread.pop()) }, { size });
    return (8000 * bytes) / rate / ((yield* now) - began);
  }).pipe(Effect.scoped, withVirtualTime, Effect.runPromise);
