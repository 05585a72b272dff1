import * as Effect from "effect/Effect";

/** Attaches a client that records what a line tells it, and sends the frames given to `send`. */
export const attachProbe = (line) => {
  const waiting = [];
  const probe = {
    chunks: [],
    events: [],
    sent: 0,
    received: () => new Uint8Array(Buffer.concat(probe.chunks)),
    send: (...frames) => {
      waiting.push(...frames);
      line.wake();
    },
  };
  const client = {
    receive: (bytes) => probe.chunks.push(bytes),
    pull: () => waiting.shift(),
    sent: () => probe.sent++,
    carrier: (present) => probe.events.push(present ? "carrier" : "no carrier"),
    fault: (fault) => probe.events.push(fault),
  };
  return Effect.as(line.attach(client), probe);
};

/** Waits for a condition, on whichever clock is in use. */
export const until = (condition) =>
  Effect.gen(function* () {
    for (let tries = 0; !condition(); tries++) {
      if (tries === 3000) throw new Error(`This never became true: ${condition}`);
      yield* Effect.sleep("10 millis");
    }
  });

/** Holds every byte value once it is 256 long. */
export const pattern = (length, first = 0) => Uint8Array.from({ length }, (_, index) => first + index);
