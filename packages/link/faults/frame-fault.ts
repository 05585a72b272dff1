import type { FrameName, ReceivedFrame } from "@ddcmp/codec";
import type { Direction } from "../line/tap.ts";
import { checkWholeNumber } from "../station/settings.ts";
import type { FrameSelector } from "./line-faults.ts";

export const DIRECTIONS: ReadonlyArray<Direction> = ["sent", "received"];
const KINDS: ReadonlyArray<FrameName> = ["DATA", "ACK", "NAK", "REP", "STRT", "STACK", "MAINT"];
const LAST_HEADER_BYTE = 7;

/** Scripts run without a type check, and a misspelt fault that never strikes would let a test pass. */
export const checkChoice = <Choice>(name: string, value: Choice, choices: ReadonlyArray<Choice>): Choice => {
  if (choices.includes(value)) return value;
  throw new RangeError(`${name} must be one of ${choices.join(", ")}, not ${JSON.stringify(value)}`);
};

export const checkKeys = (options: object, known: ReadonlyArray<string>): void => {
  if (typeof options !== "object" || options === null) {
    throw new RangeError(`A fault takes an object with any of ${known.join(", ")}`);
  }
  for (const key of Object.keys(options)) checkChoice("A fault's option", key, known);
};

/** Counts the frames that a selector matches, and harms the chosen ones. */
export class FrameFault {
  hits = 0;
  readonly direction: Direction;
  private toPass: number;
  private readonly count: number;
  private readonly selector: FrameSelector;
  private readonly harm: "drop" | "header" | "data";

  constructor(selector: FrameSelector, harm: "drop" | "header" | "data") {
    checkKeys(selector, ["direction", "kind", "where", "nth", "count"]);
    const { direction = "sent", kind, nth = 1, count = 1 } = selector;
    if (kind !== undefined) checkChoice("kind", kind, KINDS);
    this.direction = checkChoice("direction", direction, DIRECTIONS);
    this.toPass = checkWholeNumber("nth", nth, 1, Number.MAX_SAFE_INTEGER) - 1;
    this.count = count === Infinity ? count : checkWholeNumber("count", count, 1, Number.MAX_SAFE_INTEGER);
    this.selector = selector;
    this.harm = harm;
  }

  get isSpent(): boolean {
    return this.hits >= this.count;
  }

  /** Counts a frame, and says whether to strike it. */
  strikes(frame: ReceivedFrame): boolean {
    const { kind = frame._tag, where } = this.selector;
    if (kind !== frame._tag || (where !== undefined && !where(frame)) || this.toPass-- > 0) return false;
    this.hits++;
    return true;
  }

  /** What is left of a frame's bytes. */
  apply(bytes: Uint8Array): Uint8Array | undefined {
    if (this.harm === "drop") return undefined;
    const at = this.harm === "header" ? LAST_HEADER_BYTE : bytes.length - 1;
    return Uint8Array.from(bytes, (byte, index) => (index === at ? byte ^ 1 : byte));
  }
}
