import { concatBytes, type ReceivedFrame } from "@ddcmp/codec";
import { FrameSplitter, type Piece } from "../line/frame-splitter.ts";
import type { FrameFault } from "./frame-fault.ts";
import type { Noise } from "./noise.ts";

type OnStrike = (harm: "dropped" | "damaged", frame: ReceivedFrame) => void;

/** The faults of one direction of a line. With none set, bytes pass straight through. */
export class FaultPath {
  readonly frameFaults = new Set<FrameFault>();
  readonly noises = new Set<Noise>();
  private readonly splitter = new FrameSplitter();
  private readonly onStrike: OnStrike;

  constructor(onStrike: OnStrike) {
    this.onStrike = onStrike;
  }

  get isHolding(): boolean {
    return this.splitter.isHolding;
  }

  /** What comes out for these bytes, which may be nothing. `isWhole` says that no frame continues after them. */
  carry(bytes: Uint8Array, isWhole: boolean): Uint8Array {
    if (this.frameFaults.size === 0 && !this.isHolding) return this.addNoise(bytes);
    const kept = this.splitter.push(bytes).flatMap((piece) => this.strike(piece) ?? []);
    if (isWhole || this.frameFaults.size === 0) kept.push(this.splitter.end());
    return this.addNoise(concatBytes(kept));
  }

  /** The start of a frame whose rest is not coming. */
  release(): Uint8Array {
    return this.addNoise(this.splitter.end());
  }

  private strike({ bytes, frame }: Piece): Uint8Array | undefined {
    if (frame === undefined) return bytes;
    // Every fault counts every frame, so that `nth` does not depend on the others. The first set does the harm.
    const struck = [...this.frameFaults].filter((fault) => fault.strikes(frame));
    for (const fault of struck) if (fault.isSpent) this.frameFaults.delete(fault);
    if (struck[0] === undefined) return bytes;
    const rest = struck[0].apply(bytes);
    this.onStrike(rest === undefined ? "dropped" : "damaged", frame);
    return rest;
  }

  private addNoise(bytes: Uint8Array): Uint8Array {
    let result = bytes;
    for (const noise of this.noises) result = noise.apply(result);
    return result;
  }
}
