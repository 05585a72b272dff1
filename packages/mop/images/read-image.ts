import { createReadStream } from "node:fs";
import { concatBytes } from "@ddcmp/codec";
import * as Effect from "effect/Effect";
import { fileError, type MopError } from "../errors.ts";
import { type MopImage, type MopImageOptions, parseMopImage } from "./image.ts";

/** Far beyond any machine that boots over DDCMP. It stops a disk or an endless device from filling our memory. */
const LARGEST_MIB = 64;

const readBounded = async (path: string): Promise<Uint8Array> => {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of createReadStream(path) as AsyncIterable<Uint8Array>) {
    size += chunk.length;
    if (size > LARGEST_MIB * 2 ** 20) throw new Error(`it is larger than ${LARGEST_MIB} MiB`);
    chunks.push(chunk);
  }
  return concatBytes(chunks);
};

/** As `parseMopImage`, from a file. */
export const readMopImage = (path: string, options?: MopImageOptions): Effect.Effect<MopImage, MopError> =>
  Effect.flatMap(
    Effect.tryPromise({ try: () => readBounded(path), catch: (error) => fileError(`read ${path}`, error) }),
    (bytes) => parseMopImage(bytes, options, path),
  );
