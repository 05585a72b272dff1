import * as Chunk from "effect/Chunk";
import * as Effect from "effect/Effect";
import * as Option from "effect/Option";
import * as Stream from "effect/Stream";
import { makeMessages, reusedMessages, type Verifier } from "./pattern.ts";

/** Slow flows are many, and a ring for each would fill the memory. */
const LEAST_BATCH_TO_REUSE = 256;

/** The pattern's messages, `batch` at a time, for as long as `goOn` says so. */
export const patternStream = (
  size: number,
  batch: number,
  goOn: (made: number) => boolean,
): Stream.Stream<Uint8Array> =>
  Stream.suspend(() => {
    const next =
      batch >= LEAST_BATCH_TO_REUSE
        ? reusedMessages(size)
        : (first: number, count: number) => makeMessages(first, count, size);
    return Stream.unfoldChunk(0, (made) =>
      goOn(made) ? Option.some([Chunk.unsafeFromArray(next(made, batch)), made + batch]) : Option.none(),
    );
  });

/** Reads and checks messages until the link halts. */
export const verifyAll = (
  receiveAll: Effect.Effect<ReadonlyArray<Uint8Array>, unknown>,
  verifier: Verifier,
): Effect.Effect<void> =>
  Effect.ignore(Effect.forever(Effect.map(receiveAll, (messages) => verifier.check(messages))));
