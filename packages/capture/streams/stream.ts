import { Deframer, encodeFrame } from "@ddcmp/codec/plain";
import { counted, type TraceEntry, type TraceOrigin } from "../entry.ts";
import { afterFill, beginsLikeFrame, isStartByte } from "../headers.ts";
import { type Chunk, NO_BYTES, note } from "../reader.ts";
import { TelnetFilter } from "./telnet.ts";

type FrameEntry = Extract<TraceEntry, { _tag: "Frame" }>;

const MOST_HELD = 1000;
/** A reading that has found so many fewer good frames than the best is given up. */
const HOPELESS = 2;

const isDamaged = ({ frame }: FrameEntry): boolean => frame._tag === "DAMAGED";

/** One way to take a stream: as it is, or as Telnet. */
class Reading {
  readonly deframer = new Deframer();
  readonly telnet: TelnetFilter | undefined;
  held: FrameEntry[] = [];
  good = 0;

  constructor(telnet?: TelnetFilter) {
    this.telnet = telnet;
  }

  get damaged(): number {
    return this.held.filter(isDamaged).length;
  }

  get isBusy(): boolean {
    return this.deframer.midFrame || this.telnet?.midCommand === true;
  }

  /** Whether a frame that it holds, or a negotiation, shows that there was any Telnet to take out. */
  get hasEvidence(): boolean {
    const { telnet } = this;
    if (telnet === undefined || telnet.negotiations > 0) return true;
    return this.held.some(({ frame }) => frame._tag !== "DAMAGED" && telnet.alters(encodeFrame(frame)));
  }

  push(bytes: Uint8Array, origin: TraceOrigin, isLast: boolean): void {
    const data = this.telnet?.push(bytes) ?? bytes;
    for (const part of isLast && this.telnet ? [data, this.telnet.end()] : [data])
      for (const frame of this.deframer.push(part)) {
        this.held.push({ _tag: "Frame", ...origin, frame });
        if (frame._tag !== "DAMAGED") this.good++;
      }
  }
}

/** One direction of one line. It follows each reading until the CRCs tell them apart. */
export class Stream {
  private readings: Reading[];
  private best: Reading;
  private origin: TraceOrigin = {};
  private goodGiven = 0;
  /** Bytes still to come of a frame that a gap has spoilt. */
  private toSkip = 0;
  /** Why the next bytes may be the end of a frame whose start the trace lacks. */
  private adrift: "gap" | "start" | undefined;
  private hasBytesAdrift = false;

  constructor(isTelnet: boolean) {
    const telnet = [false, true].map((padsReturns) => new Reading(new TelnetFilter(padsReturns)));
    this.readings = isTelnet ? telnet : [new Reading(), ...telnet];
    this.best = this.readings[0] as Reading;
  }

  /** How many entries it is keeping back, since the next bytes may show that they were misread. */
  get held(): number {
    return this.best.held.length;
  }

  /** Gives those entries without waiting any longer. */
  settle(): Iterable<TraceEntry> {
    return this.take(NO_BYTES, false, false);
  }

  *push(chunk: Chunk): Iterable<TraceEntry> {
    if (chunk.startsAfresh) yield* this.end();
    const { ms, source, gap } = chunk;
    this.origin = { ...(ms !== undefined && { ms }), ...(source !== undefined && { source }) };
    if (chunk.joinsLate) [this.adrift, this.hasBytesAdrift] = ["start", false];
    const bytes = chunk.bytes.subarray(this.toSkip);
    this.toSkip = Math.max(0, this.toSkip - chunk.bytes.length);
    if (this.adrift && !this.hasBytesAdrift && afterFill(bytes).length > 0) {
      this.hasBytesAdrift = true;
      if (beginsLikeFrame(bytes) || (this.adrift === "start" && isStartByte(afterFill(bytes)[0])))
        this.adrift = undefined;
    }
    yield* this.take(bytes, gap !== undefined);
    if (gap !== undefined) yield this.skip(gap);
    if (chunk.isWhole) yield* this.end();
  }

  *end(): Iterable<TraceEntry> {
    if (this.readings.some((reading) => reading.isBusy || reading.held.length > 0))
      yield* this.take(NO_BYTES, true);
    const frame = this.restart();
    if (frame !== undefined && (frame.header || !this.adrift)) yield { _tag: "Frame", ...this.origin, frame };
    [this.toSkip, this.adrift] = [0, undefined];
  }

  private restart(): ReturnType<Deframer["end"]> {
    return this.readings.map(({ deframer }) => deframer.end())[this.readings.indexOf(this.best)];
  }

  private skip({ size, message }: NonNullable<Chunk["gap"]>): TraceEntry {
    const due = this.best.deframer.dataDue + this.toSkip;
    const header = this.restart()?.header;
    const endIsKnown = size !== undefined && size <= due && this.best.telnet === undefined;
    this.toSkip = endIsKnown ? due - size : 0;
    [this.adrift, this.hasBytesAdrift] = [endIsKnown ? undefined : "gap", false];
    const missing =
      size === undefined ? "bytes are" : `${counted(size, "byte")} ${size === 1 ? "is" : "are"}`;
    return {
      _tag: "Gap",
      ...this.origin,
      message: `${missing} missing: ${message}`,
      ...(header && { header }),
    };
  }

  private *take(bytes: Uint8Array, isLast: boolean, mayWait = !isLast): Iterable<TraceEntry> {
    for (const reading of this.readings) reading.push(bytes, this.origin, isLast);
    const before = this.best;
    for (const rival of this.readings) {
      // By spoiling the header of a frame that lost a byte, a reading can be first to find the next.
      if (rival.good > this.best.good && !rival.hasEvidence) rival.good = this.best.good;
      if (this.beatsBest(rival)) this.best = rival;
    }
    const { best } = this;
    if (best.telnet && !before.telnet)
      yield {
        ...this.origin,
        ...note(
          `${this.origin.source ?? "The stream"} was read as Telnet: without its commands, and FF FF as FF.`,
        ),
      };
    const damaged = best.damaged;
    const mayBeMended = damaged > 0 && this.readings.some((rival) => rival.isBusy && rival.damaged < damaged);
    if (mayBeMended && mayWait && best.held.length < MOST_HELD) return;
    // A frame that ends in FF is complete a byte later as Telnet, so the last reading may have given it already.
    const repeated = best === before ? 0 : this.goodGiven - (best.good - (best.held.length - damaged));
    const entries = best.held.slice(Math.max(0, repeated));
    this.goodGiven = best.good;
    for (const reading of this.readings) reading.held = [];
    this.readings = this.readings.filter(({ good }) => best.good - good < HOPELESS);
    for (const entry of entries) {
      const adrift = this.adrift;
      this.adrift = undefined;
      if (!adrift || entry.frame._tag !== "DAMAGED" || entry.frame.fault !== "header-crc") yield entry;
      else if (adrift === "start")
        yield {
          _tag: "Gap",
          ...this.origin,
          message: "the capture begins within a frame, or with other bytes",
        };
    }
  }

  private beatsBest(rival: Reading): boolean {
    if (rival.good !== this.best.good) return rival.good > this.best.good;
    const hasNegotiated = (rival.telnet?.negotiations ?? 0) > 0;
    return (
      hasNegotiated && !this.best.telnet && !rival.deframer.midFrame && rival.damaged < this.best.damaged
    );
  }
}
