import { Line, Link } from "@ddcmp/link";
import { SimCable, withVirtualTime } from "@ddcmp/transport-sim";
import * as Effect from "effect/Effect";

export const numbered = (count, from = 0, size = 4) =>
  Array.from({ length: count }, (_, at) => {
    const message = new Uint8Array(size).fill(at);
    new DataView(message.buffer).setUint32(0, from + at, true);
    return message;
  });

/** Runs a generator as a scoped effect in virtual time. */
export const simulate = (body) => Effect.runPromise(withVirtualTime(Effect.scoped(Effect.gen(body))));

export const linkOn = (line, options) => Effect.provideService(Link.make(options), Line, line);

/** Two running links on a cable. */
export const connect = ({
  cable: conditions = { delay: "1 millis" },
  near: nearOptions,
  far: farOptions,
} = {}) =>
  Effect.gen(function* () {
    const cable = yield* SimCable.make(conditions);
    const near = yield* linkOn(cable.a, nearOptions);
    const far = yield* linkOn(cable.b, farOptions);
    yield* Effect.all([near.start, far.start], { concurrency: 2 });
    return { cable, near, far };
  });

export const take = (link, count) => Effect.replicateEffect(link.receive, count);
