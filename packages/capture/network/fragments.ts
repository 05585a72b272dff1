import { afterExtensions, type Datagram } from "./ip.ts";

const MOST_DATAGRAMS = 256;
const MOST_PARTS = 256;
/** As long as Linux waits. After that an id may be used again. */
const PATIENCE_MS = 30_000;

interface Partial {
  readonly any: Datagram;
  readonly ms: number | undefined;
  readonly parts: Map<number, Uint8Array>;
  /** The ends of the parts as they were sent, by their offsets. */
  readonly ends: Map<number, number>;
  length?: number;
}

/** The datagram as far as its first hole. */
const join = ({ any, parts, ends, length }: Partial): Datagram => {
  const payload = new Uint8Array(Math.max(...ends.values()));
  let filled = 0;
  for (const [offset, part] of [...parts].sort(([a], [b]) => a - b)) {
    if (offset > filled) break;
    payload.set(part, offset);
    filled = Math.max(filled, offset + part.length);
  }
  const whole = {
    payload: payload.subarray(0, filled),
    length: length ?? payload.length + 1,
    fragment: undefined,
  };
  return afterExtensions({ ...any, ...whole });
};

const isComplete = ({ ends, length }: Partial): boolean => {
  if (length === undefined) return false;
  let reached = 0;
  for (const [offset, end] of [...ends].sort(([a], [b]) => a - b))
    if (offset <= reached) reached = Math.max(reached, end);
  return reached >= length;
};

/** Puts IP datagrams together. One that stays incomplete is given up, with less payload than its length. */
export class Fragments {
  private readonly partials = new Map<string, Partial>();

  *push(datagram: Datagram, ms: number | undefined): Iterable<Datagram> {
    for (const [key, partial] of this.partials) {
      if (this.partials.size < MOST_DATAGRAMS && (ms ?? 0) - (partial.ms ?? 0) < PATIENCE_MS) break;
      this.partials.delete(key);
      yield join(partial);
    }
    const { from, to, protocol, payload, length, fragment } = datagram;
    if (fragment === undefined) return yield datagram;
    const key = `${from} ${to} ${protocol} ${fragment.id}`;
    const partial: Partial = this.partials.get(key) ?? {
      any: datagram,
      ms,
      parts: new Map(),
      ends: new Map(),
    };
    this.partials.set(key, partial);
    partial.parts.set(fragment.offset, payload.slice());
    partial.ends.set(fragment.offset, fragment.offset + length);
    if (fragment.isLast) partial.length = fragment.offset + length;
    if (!isComplete(partial) && partial.parts.size < MOST_PARTS) return;
    this.partials.delete(key);
    yield join(partial);
  }

  *end(): Iterable<Datagram> {
    for (const partial of this.partials.values()) yield join(partial);
    this.partials.clear();
  }
}
