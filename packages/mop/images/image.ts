import * as Either from "effect/Either";
import { ADDRESS_SPACE, isAddress, octal } from "../addresses.ts";
import { MopError } from "../errors.ts";
import { looksLikeTape, type MopSegment, readTape } from "./absolute-loader.ts";

/** The stages of a load, in their order. */
export const STAGES = ["secondary", "tertiary", "system"] as const;

/** What a target can ask for: a secondary loader, a tertiary loader or a system. */
export type MopProgram = (typeof STAGES)[number];

export const TITLES: Record<MopProgram, string> = {
  secondary: "secondary loader",
  tertiary: "tertiary loader",
  system: "system",
};

/** A program, ready to load. Where segments overlap, the later one counts. */
export interface MopImage {
  readonly segments: ReadonlyArray<MopSegment>;
  /** Where the target starts it. */
  readonly start: number;
}

/** What a program's file does not say itself. */
export interface MopImageOptions {
  /** Which stage it is for. A raw secondary loader is then loaded at 6 by default, and a tertiary one at 0o10000. */
  readonly program?: MopProgram;
  /** Where a raw image is loaded. */
  readonly address?: number;
  /** Where it is started. Default: where an absolute loader file says, or else at `address`. */
  readonly start?: number;
}

/** Where DEC's loaders for the PDP-11 go. */
export const USUAL_ADDRESS: Partial<Record<MopProgram, number>> = { secondary: 6, tertiary: 0o10000 };

export const sizeOf = ({ segments }: MopImage): number =>
  segments.reduce((sum, { data }) => sum + data.length, 0);

/** Why an image cannot be loaded anywhere, as a clause. */
export const faultOf = (image: MopImage): string | undefined => {
  if (sizeOf(image) === 0) return "it holds nothing to load";
  for (const { address, data } of image.segments) {
    if (!isAddress(address)) return `${address} is not an address`;
    if (address + data.length > ADDRESS_SPACE) return `from ${octal(address)} it runs past the last address`;
  }
  return isAddress(image.start) ? undefined : `${image.start} is not an address`;
};

const interpret = (bytes: Uint8Array, options: MopImageOptions): MopImage | string => {
  if (bytes.length === 0) return "it is empty";
  const tape = looksLikeTape(bytes) ? readTape(bytes) : undefined;
  if (typeof tape === "object") {
    if (options.address !== undefined)
      return "it is an absolute loader file, which has its own addresses, so give no load address";
    if (options.start === undefined && tape.start % 2 === 1)
      return "its start address is odd, which tells a loader to halt, so give a start address";
    return { segments: tape.segments, start: options.start ?? tape.start };
  }
  if (tape !== undefined && options.address === undefined)
    return `it begins as an absolute loader file, but ${tape}. If it is a raw image, give its load address`;
  const address = options.address ?? (options.program && USUAL_ADDRESS[options.program]);
  if (address === undefined) return "it is not an absolute loader file, so give its load address";
  return { segments: [{ address, data: bytes }], start: options.start ?? address };
};

/**
 * Reads a PDP-11 absolute loader file, or takes other bytes as a raw image. `name` is for the error's message.
 *
 * @example
 * parseMopImage(new Uint8Array([0, 0]), { address: 0o1000 }); // HALT, loaded and started at 1000 octal
 */
export const parseMopImage = (
  bytes: Uint8Array,
  options: MopImageOptions = {},
  name = "the image",
): Either.Either<MopImage, MopError> => {
  const image = interpret(bytes, options);
  const fault = typeof image === "string" ? image : faultOf(image);
  return fault === undefined
    ? Either.right(image as MopImage)
    : Either.left(new MopError({ reason: "bad-image", message: `Cannot load ${name}: ${fault}` }));
};
