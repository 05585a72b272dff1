import * as Either from "effect/Either";
import { DecodeError } from "../decode-error.ts";
import type { MopMessage } from "./message.ts";
import { readMop } from "./read-mop.ts";

/**
 * Reads the data of one maintenance frame as a MOP message, and checks every length. Bytes in the result are views of
 * `bytes`.
 *
 * @example
 * decodeMop(Uint8Array.of(8, 12, 1, 0)); // Right({ _tag: "RequestProgram", device: 12, format: 1, program: "secondary" })
 */
export const decodeMop = (bytes: Uint8Array): Either.Either<MopMessage, DecodeError> => {
  const message = readMop(bytes);
  return typeof message === "string" ? Either.left(new DecodeError({ message })) : Either.right(message);
};
