import * as Chunk from "effect/Chunk";
import * as Effect from "effect/Effect";
import * as Option from "effect/Option";
import * as Stream from "effect/Stream";
import { CliError } from "../shared/cli-error.ts";
import type { Input } from "../shared/input.ts";
import type { Splitter } from "./splitters.ts";

/** The input's messages. Those before a bad line come first, and then the error. */
export const readMessages = (input: Input, splitter: Splitter): Stream.Stream<Uint8Array, CliError> =>
  Stream.suspend(() => {
    let ending: Option.Option<CliError> | undefined;
    const next = Effect.map(Effect.asSomeError(input.read), (bytes) => {
      const { messages, problem } = bytes === undefined ? splitter.end() : splitter.push(bytes);
      if (problem !== undefined) ending = Option.some(new CliError({ message: `${input.name}: ${problem}` }));
      else if (bytes === undefined) ending = Option.none();
      return Chunk.unsafeFromArray(messages);
    });
    return Stream.repeatEffectChunkOption(
      Effect.suspend(() => (ending === undefined ? next : Effect.fail(ending))),
    );
  });
