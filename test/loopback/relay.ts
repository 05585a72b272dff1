import { Line, Lines, Link } from "@ddcmp/link";
import * as Effect from "effect/Effect";

/**
 * Joins two lines through a link on each. `tamper(message, index, last)` gives what to pass from the first to the
 * second in place of each message, so that the fault lies beyond any CRC.
 */
export const startRelay = (addresses, tamper = (message) => [message]) =>
  Effect.gen(function* () {
    const lines = yield* Lines;
    const [first, second] = yield* Effect.forEach(addresses, (address) =>
      Effect.provideServiceEffect(Link.make(), Line, lines.open(address)),
    );
    const forward = (from, to, change) =>
      Effect.gen(function* () {
        yield* Effect.all([from.start, to.start], { concurrency: 2 });
        let last = new Uint8Array(0);
        for (let index = 0; ; index++) {
          const message = yield* from.receive;
          yield* to.sendAll(change(message, index, last));
          last = message;
        }
      }).pipe(Effect.ignore, Effect.forkScoped);
    yield* forward(first, second, tamper);
    yield* forward(second, first, (message) => [message]);
    return { first, second };
  });
