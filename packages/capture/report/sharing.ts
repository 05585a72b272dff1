import type { DamagedFrame, ReceivedFrame } from "@ddcmp/codec/plain";

/** The header of a frame, if it can be believed. */
export const headerOf = (frame: ReceivedFrame | DamagedFrame): ReceivedFrame | undefined =>
  frame._tag === "DAMAGED" ? frame.header : frame;

/**
 * Whether a frame shows that the ends of its line take turns. SELECT alone does not, since SIMH sets it on full-duplex
 * lines too. Our own traces name a line by its address, which says.
 */
export const showsSharing = (line: string, header: ReceivedFrame | undefined): boolean =>
  (header?.select === true && header.address !== 1) || /[?&](duplex=half|role=)/.test(line);
