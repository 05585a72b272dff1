import { DEL, SYN } from "@ddcmp/codec";
import type { Line } from "./line.ts";
import { AddressOption } from "./options.ts";
import { wrapLine } from "./wrap.ts";

/** Bytes around each frame. Some DEC drivers see a frame only once another byte follows its CRC. */
export interface Padding {
  /** SYN bytes before each frame. */
  readonly syn?: number;
  /** DEL bytes after each frame. */
  readonly fill?: number;
}

/** `syn` and `fill`, for a scheme's table of address options. @internal */
export const paddingOptions: Record<keyof Padding, AddressOption<number>> = {
  syn: AddressOption.integer(0, 255),
  fill: AddressOption.integer(0, 255),
};

/** Pads every frame that goes out on a line. */
export const withPadding = (line: Line, { syn = 0, fill = 0 }: Padding): Line => {
  if (syn === 0 && fill === 0) return line;
  return wrapLine(line, (client) => ({
    pull: () => {
      const frame = client.pull(0);
      if (frame === undefined) return undefined;
      const padded = new Uint8Array(syn + frame.length + fill)
        .fill(SYN, 0, syn)
        .fill(DEL, syn + frame.length);
      padded.set(frame, syn);
      return padded;
    },
  }));
};
