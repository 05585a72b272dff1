import { encodeFrame } from "@ddcmp/codec";

const DATA = 0x81;
const MAINTENANCE = 0x90;
const CONTROL = 0x05;
const REP = 3;
const STRT = 6;
const STACK = 7;
const SELECT = 0x80;
const HEADER_SIZE = 8;
const CRC_SIZE = 2;

/** A live peer answers a `question` at once. It may sit on `data` for as long as its reader is slow. */
export type Demand = "data" | "question";

/**
 * An idle DDCMP link is silent, so only a question can tell it from a dead connection. This follows the headers that
 * go out, to make the same REP that the station would. Any running peer answers it, and it changes no state.
 */
export class Probe {
  /** Unknown until the link has shown that it is not in maintenance mode, where a REP would halt a board. */
  private lastNumber: number | undefined;
  /** The station that was last asked to speak. */
  private address = 1;
  private takesTurns = false;
  /** Start-up frames have SELECT on every kind of line, so they do not show whether it is half duplex. */
  private isStarting = false;

  /** Takes whole frames, with any padding, and says what they ask of the peer. */
  note(frames: Uint8Array): Demand | undefined {
    let demand: Demand | undefined;
    for (let at = 0; at < frames.length; ) {
      const start = frames[at];
      if (start !== DATA && start !== MAINTENANCE && start !== CONTROL) {
        at++;
        continue;
      }
      const second = frames[at + 1] as number;
      const third = frames[at + 2] as number;
      const isStartUp = start === CONTROL && (second === STRT || second === STACK);
      const isRep = start === CONTROL && second === REP;
      const givesTurn = (third & SELECT) !== 0 && start !== MAINTENANCE && !isStartUp;
      if (start === MAINTENANCE) this.lastNumber = undefined;
      else if (start === DATA || isRep) this.lastNumber = frames[at + 4];
      else if (isStartUp) this.lastNumber = 0;
      else this.lastNumber ??= 0;
      if (isStartUp || givesTurn) this.address = frames[at + 5] as number;
      this.takesTurns ||= givesTurn || this.address !== 1;
      this.isStarting = isStartUp;
      if (isStartUp || givesTurn || isRep) demand = "question";
      else if (start === DATA) demand ??= "data";
      at += HEADER_SIZE + (start === CONTROL ? 0 : second + ((third & 0x3f) << 8) + CRC_SIZE);
    }
    return demand;
  }

  /**
   * Nothing in maintenance mode, which has no question that must be answered. Nothing either for the connection in
   * use on a shared line, where it would be sent out of turn.
   */
  question(connection: "active" | "waiting"): Uint8Array | undefined {
    const { lastNumber: num, address, takesTurns } = this;
    if (num === undefined || (takesTurns && connection === "active")) return undefined;
    const select = connection === "waiting" && (takesTurns || this.isStarting);
    return encodeFrame({ _tag: "REP", num, address, select });
  }
}
