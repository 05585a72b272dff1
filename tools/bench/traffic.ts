import * as Chunk from "effect/Chunk";
import * as Effect from "effect/Effect";
import * as Option from "effect/Option";
import * as Stream from "effect/Stream";
import { makeMessages, type Verifier } from "./pattern.ts";

/** The pattern's messages, `batch` at a time, for as long as `goOn` says so. */
export const patternStream = (
  size: number,
  batch: number,
  goOn: (made: number) => boolean,
): Stream.Stream<Uint8Array> =>
  Stream.unfoldChunk(0, (made) =>
    goOn(made)
      ? Option.some([Chunk.unsafeFromArray(makeMessages(made, batch, size)), made + batch])
      : Option.none(),
  );

/** Reads and checks messages until the link halts. */
export const verifyAll = (
  receiveAll: Effect.Effect<ReadonlyArray<Uint8Array>, unknown>,
  verifier: Verifier,
): Effect.Effect<void> =>
  Effect.ignore(Effect.forever(Effect.map(receiveAll, (messages) => verifier.check(messages))));
