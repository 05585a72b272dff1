import * as Either from "effect/Either";
import { DecodeError } from "../decode-error.ts";
import { Deframer } from "./deframer.ts";
import { describeFrame } from "./describe-frame.ts";
import type { ReceivedFrame } from "./frame.ts";

/** Reads bytes that hold exactly one frame, with any fill around it. For a stream, use `Deframer`. */
export const decodeFrame = (bytes: Uint8Array): Either.Either<ReceivedFrame, DecodeError> => {
  const refuse = (message: string): Either.Either<never, DecodeError> =>
    Either.left(new DecodeError({ message }));
  const deframer = new Deframer();
  const [first, second] = [...deframer.push(bytes), deframer.end()];
  if (first === undefined) return refuse("The bytes hold no frame");
  if (first._tag === "DAMAGED") return refuse(`Bad frame: ${describeFrame(first)}`);
  return second === undefined ? Either.right(first) : refuse("The bytes hold more than one frame");
};
