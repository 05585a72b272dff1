import { concatBytes, equalBytes } from "@ddcmp/codec";
import { Line, Link } from "@ddcmp/link";
import { type CableConditions, SimCable, withVirtualTime } from "@ddcmp/transport-sim";
import * as Effect from "effect/Effect";
import { Dice } from "./dice.ts";
import { recordFrames } from "./recording.ts";

const MESSAGES = 100;
const RECORDINGS = 64;

/** Each kind of damage, at a rate that hits up to about half of the frames of `size` bytes. */
export const TUNNEL_NOISE = {
  bits: (dice) => ({ ber: dice.pick([1e-5, 3e-5, 1e-4]) }),
  bursts: (dice, size) => ({ burst: 0.3 / (8 * size), burstLength: dice.whole(2, Math.min(400, size)) }),
  slips: (_dice, size) => ({ byteLoss: 0.05 / size, byteInsertion: 0.05 / size }),
} satisfies Record<string, (dice: Dice, size: number) => CableConditions>;

const recordings = new Map<number, { readonly frames: Uint8Array[]; readonly bytes: Uint8Array }>();

/** A recording as messages of up to `size` bytes: cut anywhere, as `send` does, or between frames, as a relay does. */
const cutRecording = (dice: Dice, size: number): Uint8Array[] => {
  const number = Math.floor(dice.fraction() * RECORDINGS);
  const frames = recordings.get(number)?.frames ?? recordFrames(new Dice(number, 9), MESSAGES * 984);
  const bytes = recordings.get(number)?.bytes ?? concatBytes(frames);
  recordings.set(number, { frames, bytes });
  const keepsFramesWhole = dice.chance(0.3);
  let [at, frame] = [0, 0];
  return Array.from({ length: MESSAGES }, () => {
    const from = at;
    if (!keepsFramesWhole) at += size;
    else {
      do at += (frames[frame++ % frames.length] as Uint8Array).length;
      while (at - from + (frames[frame % frames.length] as Uint8Array).length <= size);
    }
    return bytes.subarray(from, at);
  }).filter((message) => message.length > 0);
};

/** Sends a recording of another line over a noisy one, in one or both directions. Gives what went wrong, if anything. */
export const runTunnel = (
  seed: number,
  noise: keyof typeof TUNNEL_NOISE,
): Promise<{ readonly fault: string | undefined; readonly damaged: number }> =>
  Effect.gen(function* () {
    const dice = new Dice(seed, 8);
    const size = dice.pick([984, 984, dice.whole(16, 984)]);
    const conditions = TUNNEL_NOISE[noise](dice, size);
    const cable = yield* SimCable.make({ seed, rate: 9600, delay: dice.pick([0, 20, 250]), ...conditions });
    const open = (line: Line) => Effect.provideService(Link.make({ earlyRep: dice.chance(0.5) }), Line, line);
    const [near, far] = yield* Effect.all([open(cable.a), open(cable.b)]);
    const carry = (from: Link, to: Link): Effect.Effect<unknown, unknown> => {
      const messages = cutRecording(dice, size);
      // After a false acknowledgement a message never comes, and the time runs out.
      const reading = Effect.forEach(messages, (message, at) =>
        Effect.filterOrFail(
          to.receive,
          (data) => equalBytes(data, message),
          () => `message ${at} is wrong`,
        ),
      );
      return Effect.all([from.sendAll(messages), reading], { concurrency: 2 });
    };
    const fault = yield* Effect.all([near.start, far.start], { concurrency: 2 }).pipe(
      Effect.zipRight(
        Effect.all([carry(near, far), dice.chance(0.5) ? carry(far, near) : Effect.void], { concurrency: 2 }),
      ),
      Effect.timeout("2 hours"),
      Effect.match({ onFailure: String, onSuccess: () => undefined }),
    );
    const statuses = yield* Effect.all([near.status, far.status]);
    return { fault, damaged: statuses[0].counters.damaged + statuses[1].counters.damaged };
  }).pipe(Effect.scoped, withVirtualTime, Effect.runPromise);
