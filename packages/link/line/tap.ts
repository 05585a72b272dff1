import { type DamagedFrame, Deframer, type ReceivedFrame } from "@ddcmp/codec";
import { FrameSplitter } from "./frame-splitter.ts";
import type { Line } from "./line.ts";
import { wrapLine } from "./wrap.ts";

/** Which way bytes cross a line, as seen from this end. */
export type Direction = "sent" | "received";

/** Shows `observe` the bytes that cross a line. It must not change them, or throw. */
export const withTap = (line: Line, observe: (direction: Direction, bytes: Uint8Array) => void): Line =>
  wrapLine(line, (client) => ({
    receive: (bytes) => {
      observe("received", bytes);
      client.receive(bytes);
    },
    pull: (budget) => {
      const bytes = client.pull(budget);
      if (bytes !== undefined) observe("sent", bytes);
      return bytes;
    },
  }));

const beforeCarrierChange = (line: Line, act: () => void): Line =>
  wrapLine(line, (client) => ({
    carrier: (present) => {
      act();
      client.carrier(present);
    },
  }));

/**
 * Shows `observe` each frame that crosses a line, and each that arrives damaged.
 *
 * @example
 * const traced = withFrameTap(line, (direction, frame) => console.error(direction, describeFrame(frame)));
 */
export const withFrameTap = (
  line: Line,
  observe: (direction: Direction, frame: ReceivedFrame | DamagedFrame) => void,
): Line => {
  const deframers = { sent: new Deframer(), received: new Deframer() };
  const endInput = (): void => {
    const cutShort = deframers.received.end();
    if (cutShort !== undefined) observe("received", cutShort);
  };
  return withTap(beforeCarrierChange(line, endInput), (direction, bytes) => {
    for (const frame of deframers[direction].push(bytes)) observe(direction, frame);
    if (line.traits.framed) endInput();
  });
};

/**
 * As `withTap`, but cuts the bytes so that each call has exactly one frame, or else what lay between frames.
 * @internal
 */
export const withSplitTap = (
  line: Line,
  observe: (direction: Direction, bytes: Uint8Array) => void,
): Line => {
  const splitters = { sent: new FrameSplitter(), received: new FrameSplitter() };
  const endInput = (): void => {
    if (splitters.received.isHolding) observe("received", splitters.received.end());
  };
  return withTap(beforeCarrierChange(line, endInput), (direction, chunk) => {
    for (const { bytes } of splitters[direction].push(chunk)) observe(direction, bytes);
    if (line.traits.framed) endInput();
  });
};
