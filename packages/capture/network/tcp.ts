import { type Chunk, NO_BYTES, viewOf } from "../reader.ts";
import type { Datagram } from "./ip.ts";

const Flag = { fin: 1, syn: 2, reset: 4, ack: 16 } as const;
const MOST_FLOWS = 8192;
/** What may wait behind holes: segments in one flow, and bytes in all. */
const MOST_WAITING = 4096;
const MOST_WAITING_BYTES = 32 * 1024 * 1024;
/** A sequence number so far from the last is another connection's, whose SYN the capture lacks. */
const FARTHEST = 64 * 1024 * 1024;

export const CUT_SHORT = "the capture holds only part of the packet";

interface Segment {
  readonly sequence: number;
  readonly bytes: Uint8Array;
  /** As sent; the capture may hold less. */
  readonly length: number;
}

interface Flow {
  readonly source: string;
  /** The sequence numbers that have been given out run from `first` up to `next`. */
  first: number;
  next: number;
  /** How far the other end is known to have received. */
  acknowledged: number;
  /** Segments beyond a hole, in order. */
  readonly waiting: Segment[];
  /** How the next bytes begin, if they are the first. */
  opening: "startsAfresh" | "joinsLate" | undefined;
  ms: number | undefined;
}

const distance = (from: number, to: number): number => (to - from) | 0;

/** Puts each direction of each TCP connection in order, gives each byte once, and names the holes. */
export class TcpFlows {
  private readonly flows = new Map<string, Flow>();
  private waitingBytes = 0;

  *push(
    { payload, length }: Datagram,
    source: string,
    reverse: string,
    ms: number | undefined,
  ): Iterable<Chunk> {
    if (payload.length < 20) return;
    const view = viewOf(payload);
    const [start, flags] = [4 * (view.getUint8(12) >> 4), view.getUint8(13)];
    if (start < 20 || start > length || flags & Flag.reset) return;
    const other = this.flows.get(reverse);
    if (other && flags & Flag.ack) yield* this.acknowledge(other, view.getUint32(8), ms);

    const opens = (flags & Flag.syn) !== 0;
    const sequence = view.getUint32(4) + (opens ? 1 : 0);
    const segment = { sequence, bytes: payload.subarray(start), length: length - start };
    let flow = this.flows.get(source);
    const isAnother =
      flow && (opens ? sequence !== flow.first : Math.abs(distance(flow.next, sequence)) > FARTHEST);
    if (flow === undefined || isAnother) {
      if (!opens && segment.length === 0) return;
      const retired = flow ?? (this.flows.size === MOST_FLOWS ? this.flows.values().next().value : undefined);
      if (retired) yield* this.close(retired);
      const opening = opens ? "startsAfresh" : "joinsLate";
      flow = { source, first: sequence, next: sequence, acknowledged: sequence, waiting: [], opening, ms };
      this.flows.set(source, flow);
    }
    flow.ms = ms;
    if (segment.length > 0 || flags & Flag.fin) yield* this.take(flow, segment);
  }

  *end(): Iterable<Chunk> {
    for (const flow of this.flows.values()) yield* this.close(flow);
  }

  private *acknowledge(flow: Flow, number: number, ms: number | undefined): Iterable<Chunk> {
    const ahead = distance(flow.acknowledged, number);
    if (ahead <= 0 || Math.abs(distance(flow.next, number)) > FARTHEST) return;
    [flow.acknowledged, flow.ms] = [number, ms];
    yield* this.drain(flow, false);
  }

  private *take(flow: Flow, segment: Segment): Iterable<Chunk> {
    const early = distance(segment.sequence, flow.first);
    // Bytes from before the capture began, sent again. One alone is a keepalive.
    if (early > 1 && distance(flow.first, flow.next) < FARTHEST && segment.bytes.length > 0) {
      flow.first = segment.sequence;
      const { source, ms } = flow;
      yield {
        bytes: NO_BYTES,
        source,
        ms,
        gap: { message: "what follows was sent before the capture began, and again now" },
      };
      yield { bytes: segment.bytes.subarray(0, early), source, ms, joinsLate: true };
    }
    const isAhead = distance(flow.next, segment.sequence) > 0;
    const at = flow.waiting.findLastIndex(({ sequence }) => distance(sequence, segment.sequence) >= 0) + 1;
    flow.waiting.splice(at, 0, isAhead ? { ...segment, bytes: segment.bytes.slice() } : segment);
    this.waitingBytes += segment.bytes.length;
    yield* this.drain(flow, false);
  }

  private *drain(flow: Flow, isOver: boolean): Iterable<Chunk> {
    for (let segment = flow.waiting[0]; segment !== undefined; segment = flow.waiting[0]) {
      const hole = distance(flow.next, segment.sequence);
      if (hole > 0) {
        const isFull = flow.waiting.length > MOST_WAITING || this.waitingBytes > MOST_WAITING_BYTES;
        const hasArrived = distance(segment.sequence, flow.acknowledged) >= 0;
        if (!(hasArrived || isOver || isFull)) return;
        yield this.skip(flow, hole, hasArrived);
      }
      flow.waiting.shift();
      this.waitingBytes -= segment.bytes.length;
      const repeated = Math.max(0, -hole);
      if (segment.length <= repeated) continue;
      const size = segment.length - Math.max(repeated, segment.bytes.length);
      flow.next = (segment.sequence + segment.length) >>> 0;
      yield this.chunk(
        flow,
        segment.bytes.subarray(repeated),
        size > 0 ? { size, message: CUT_SHORT } : undefined,
      );
    }
  }

  private skip(flow: Flow, size: number, hasArrived: boolean): Chunk {
    flow.next = (flow.next + size) >>> 0;
    const message = hasArrived
      ? "TCP delivered them, but the capture lacks them"
      : "the capture lacks a TCP segment";
    return this.chunk(flow, NO_BYTES, { size, message });
  }

  private chunk(flow: Flow, bytes: Uint8Array, gap: Chunk["gap"]): Chunk {
    const { source, ms, opening } = flow;
    flow.opening = undefined;
    return {
      bytes,
      source,
      ms,
      gap,
      mayBeForeign: true,
      ...(opening && { startsAfresh: true, [opening]: true }),
    };
  }

  private *close(flow: Flow): Iterable<Chunk> {
    this.flows.delete(flow.source);
    yield* this.drain(flow, true);
    // A FIN takes up one number.
    const unseen = distance(flow.next, flow.acknowledged);
    if (unseen > 1) yield this.skip(flow, unseen, true);
  }
}
