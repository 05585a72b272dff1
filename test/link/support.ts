import { Line, Link } from "@ddcmp/link";
import { SimCable, withVirtualTime } from "@ddcmp/transport-sim";
import * as Effect from "effect/Effect";
import * as Option from "effect/Option";
import * as Stream from "effect/Stream";

export { SimCable };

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

/** Waits until a link's health has this cause, and gives it. */
export const healthBecomes = (link, wanted) =>
  Effect.map(
    Stream.runHead(Stream.filter(link.healthChanges, ({ cause }) => cause === wanted)),
    Option.getOrThrow,
  );

export const take = (link, count) => Effect.replicateEffect(link.receive, count);
