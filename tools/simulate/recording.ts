import { concatBytes, DEL, encodeFrame, type Frame, SYN } from "@ddcmp/codec";
import type { Dice } from "./dice.ts";

const FILLS = [[], [], [DEL], [DEL, SYN, SYN, SYN, SYN]];

/**
 * The frames of one direction of another DDCMP line, `length` bytes or more in all. As data they are the worst case for
 * a receiver that has lost its place: every CRC is good, and the numbers are those that it expects.
 */
export const recordFrames = (dice: Dice, length: number): Uint8Array[] => {
  const fill = Uint8Array.from(dice.pick(FILLS));
  const dataShare = dice.pick([0.1, 0.5, 0.9]);
  const longest = dice.whole(4, 1000);
  const frames: Uint8Array[] = [];
  let [num, resp] = [0, 0];
  const next = (): Frame => {
    if (dice.chance(0.01)) {
      [num, resp] = [0, 0];
      return dice.pick<Frame>([{ _tag: "STRT" }, { _tag: "STACK" }, { _tag: "MAINT", data: dice.bytes(4) }]);
    }
    if (dice.chance(dataShare))
      return { _tag: "DATA", num: ++num & 0xff, resp: resp & 0xff, data: dice.bytes(dice.whole(1, longest)) };
    if (dice.chance(0.9)) return { _tag: "ACK", resp: ++resp & 0xff };
    return dice.pick<Frame>([
      { _tag: "NAK", resp: resp & 0xff, reason: 2 },
      { _tag: "REP", num: num & 0xff },
    ]);
  };
  for (let total = 0; total < length; total += frames.at(-1)?.length ?? 0)
    frames.push(concatBytes([encodeFrame(next()), fill]));
  return frames;
};
