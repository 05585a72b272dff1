import type { MopMessage } from "@ddcmp/codec";
import { count, figure } from "@ddcmp/codec/plain";
import { type MopImage, type MopProgram, TITLES } from "../images/image.ts";
import { statedBuffer, wholeWords } from "./machine.ts";

export type ProgramRequest = Extract<MopMessage, { _tag: "RequestProgram" }>;
export type LoadMessage = Extract<MopMessage, { _tag: "MemoryLoad" | `${string}WithTransfer` }>;

const LOAD_HEADER = 6;
const LOAD_AND_TRANSFER_HEADER = 10;
/** What a target that states no size has room for. */
const USUAL_BUFFER = 262;
const XM_ROM_BUFFER = 4092;
const DMC11 = 12;
const NOTHING = new Uint8Array(0);

const spanOf = ({ segments }: MopImage): { low: number; high: number } =>
  segments.reduce(
    ({ low, high }, { address, data }) => ({
      low: Math.min(low, address),
      high: Math.max(high, address + data.length),
    }),
    { low: Infinity, high: 0 },
  );

/** Why a secondary loader does not fit in one message of `room` bytes, which is the limit of `whose`. */
export const secondaryMisfit = (image: MopImage, room: number, whose: string): string | undefined => {
  const { low, high } = spanOf(image);
  const most = Math.max(0, room - LOAD_AND_TRANSFER_HEADER);
  return high - low > most
    ? `The secondary loader spans ${count(high - low, "byte")} and must go in one message, in which ${whose} has room for ${figure(most)}`
    : undefined;
};

/** Whether DEC's boot ROMs, which ignore both addresses, would run it. */
export const suitsBootRom = (image: MopImage): boolean => spanOf(image).low === 6 && image.start === 6;

const inOneMessage = (image: MopImage): LoadMessage => {
  const { low, high } = spanOf(image);
  const data = new Uint8Array(high - low);
  for (const segment of image.segments) data.set(segment.data, segment.address - low);
  return { _tag: "MemoryLoadWithTransfer", loadNumber: 0, address: low, data, transferAddress: image.start };
};

function* inBlocks(program: MopProgram, image: MopImage, blockSize: number): Generator<LoadMessage> {
  let sent = 0;
  const block = (address: number, data: Uint8Array): LoadMessage => ({
    _tag: "MemoryLoad",
    loadNumber: sent++ % 256,
    address,
    data,
  });
  for (const { address, data } of image.segments)
    for (let at = 0; at < data.length; at += blockSize)
      yield block(address + at, data.subarray(at, at + blockSize));
  // Any target takes number 0, so a repeat of the last message would start the next stage in the wrong place.
  if (sent % 256 === 0) yield block(image.start, NOTHING);
  const end = { loadNumber: sent % 256, transferAddress: image.start };
  yield program === "system"
    ? { _tag: "ParameterLoadWithTransfer", parameters: [], ...end }
    : { _tag: "MemoryLoadWithTransfer", data: NOTHING, ...end };
}

/** The messages that answer a request, in order, or else why there can be none. */
export const planLoad = (
  { program, device, entries }: ProgramRequest,
  image: MopImage,
  maxMessageSize: number,
): Iterator<LoadMessage> | string => {
  const stated = statedBuffer(entries);
  if (program === "secondary") {
    const room = stated ?? (device === DMC11 ? XM_ROM_BUFFER : Infinity);
    return secondaryMisfit(image, room, "the target") ?? [inOneMessage(image)].values();
  }
  const room = Math.min(stated ?? USUAL_BUFFER, maxMessageSize);
  return room < LOAD_AND_TRANSFER_HEADER
    ? `The ${TITLES[program]} cannot be sent to a target that takes messages of only ${count(room, "byte")}`
    : inBlocks(program, image, wholeWords(room - LOAD_HEADER));
};
