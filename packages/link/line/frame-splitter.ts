import { concatBytes, Deframer, encodedLength, type ReceivedFrame } from "@ddcmp/codec";

/** A run of a stream's bytes: exactly one good frame, or whatever lay between frames. */
export interface Piece {
  readonly bytes: Uint8Array;
  readonly frame?: ReceivedFrame;
}

/** Cuts a stream at the edges of its frames, and changes no byte. It holds back one unfinished frame at most. */
export class FrameSplitter {
  private readonly deframer = new Deframer();
  private held: Uint8Array[] = [];

  get isHolding(): boolean {
    return this.held.length > 0;
  }

  push(chunk: Uint8Array): Piece[] {
    const pieces: Piece[] = [];
    let from = 0;
    // No further than a frame can end, because that is how the deframer shows where it does.
    for (let end = 0; end < chunk.length; ) {
      const step = chunk.subarray(end, end + Math.max(1, this.deframer.dataDue));
      end += step.length;
      const frame = this.deframer.push(step).at(-1);
      if (frame === undefined) continue;
      const bytes = concatBytes([...this.held.splice(0), chunk.subarray(from, end)]);
      from = end;
      const start = frame._tag === "DAMAGED" ? -1 : bytes.length - encodedLength(frame);
      if (frame._tag === "DAMAGED" || start < 0) pieces.push({ bytes });
      else pieces.push({ bytes: bytes.subarray(0, start) }, { bytes: bytes.subarray(start), frame });
    }
    if (from < chunk.length) this.held.push(chunk.subarray(from));
    if (!this.deframer.midFrame) pieces.push({ bytes: concatBytes(this.held.splice(0)) });
    return pieces.filter(({ bytes }) => bytes.length > 0);
  }

  /** Gives up on the unfinished frame, and returns its bytes. */
  end(): Uint8Array {
    this.deframer.end();
    return concatBytes(this.held.splice(0));
  }
}
