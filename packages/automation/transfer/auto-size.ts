import { concatBytes } from "@ddcmp/codec";
import type { Link, LinkCounters } from "@ddcmp/link";
import * as Chunk from "effect/Chunk";
import * as Clock from "effect/Clock";
import * as Effect from "effect/Effect";
import * as Option from "effect/Option";
import * as Stream from "effect/Stream";
import { SizeLadder } from "./size-ladder.ts";

const framesHit = ({ naksReceived }: LinkCounters): number =>
  naksReceived.dataCrc + naksReceived.headerCrc + naksReceived.overrun;

/**
 * Cuts a byte stream into messages of the size that suits the line. A message cannot be cut again once it is queued, so
 * few are. One of a size that the peer has not yet taken goes alone, so that it can be shortened if it draws NAK 16.
 */
export class AutoSize {
  private readonly link: Link;
  private readonly window: number;
  private readonly ladder: SizeLadder;
  private readonly progressed = Effect.unsafeMakeLatch();
  private unsent: Uint8Array = new Uint8Array(0);
  private readonly unacknowledged: number[] = [];
  private acknowledged = 0;
  private hitsSeen: number | undefined;
  private trial: { readonly message: Uint8Array; readonly sentAt: number } | undefined;
  /** The quickest that a trial was acknowledged, for each size. */
  private readonly trips: Array<{ readonly size: number; readonly ms: number }> = [];

  constructor(link: Link, window: number, largest: number) {
    this.link = link;
    this.window = window;
    this.ladder = new SizeLadder(largest);
  }

  messages<E>(read: Effect.Effect<Uint8Array | undefined, E>): Stream.Stream<Uint8Array, E> {
    let hasEnded = false;
    const next = Effect.gen(this, function* () {
      yield* this.untilAtMost(this.trial ? 0 : this.window + 1);
      let size = yield* this.chooseSize();
      while (this.unsent.length < size && !hasEnded) {
        const bytes = yield* Effect.asSomeError(read);
        if (bytes === undefined) hasEnded = true;
        else this.unsent = this.unsent.length === 0 ? bytes : concatBytes([this.unsent, bytes]);
      }
      size = Math.min(size, this.unsent.length);
      if (size === 0) return yield* Effect.fail(Option.none());
      if (size <= this.ladder.proven)
        return Chunk.unsafeFromArray(this.cut(size, 2 * this.window + 2 - this.unacknowledged.length));
      yield* this.untilAtMost(0);
      const [message] = this.cut(size, 1) as [Uint8Array];
      this.trial = { message, sentAt: yield* Clock.currentTimeMillis };
      return Chunk.of(message);
    });
    return Stream.repeatEffectChunkOption(next);
  }

  acknowledgeUpTo(total: number): void {
    for (const size of this.unacknowledged.splice(0, total - this.acknowledged)) this.ladder.arrived(size);
    this.acknowledged = total;
    this.progressed.unsafeOpen();
  }

  /** Gives the length to try instead of a refused trial, and takes the rest back. */
  shorten(): number | undefined {
    const { trial, ladder } = this;
    if (trial === undefined || ladder.proven === 0 || this.unacknowledged[0] !== trial.message.length)
      return undefined;
    ladder.refused();
    this.unsent = concatBytes([trial.message.subarray(ladder.proven), this.unsent]);
    this.unacknowledged[0] = ladder.proven;
    return ladder.proven;
  }

  private cut(size: number, most: number): Uint8Array[] {
    const count = Math.min(most, Math.floor(this.unsent.length / size));
    const messages = Array.from({ length: count }, (_, at) =>
      this.unsent.subarray(at * size, (at + 1) * size),
    );
    this.unsent = this.unsent.subarray(count * size);
    for (const { length } of messages) this.unacknowledged.push(length);
    return messages;
  }

  private untilAtMost(count: number): Effect.Effect<void> {
    return Effect.suspend(() => {
      if (this.unacknowledged.length <= count) return Effect.void;
      this.progressed.unsafeClose();
      return Effect.flatMap(this.progressed.await, () => this.untilAtMost(count));
    });
  }

  private chooseSize(): Effect.Effect<number> {
    return Effect.zipWith(this.link.status, Clock.currentTimeMillis, ({ counters, line }, now) => {
      const hits = framesHit(counters);
      this.ladder.hit(Math.max(0, hits - (this.hitsSeen ?? hits)));
      this.hitsSeen = hits;
      if (this.trial) this.trips.push({ size: this.trial.message.length, ms: now - this.trial.sentAt });
      this.trial = undefined;
      return this.ladder.choose({ window: this.window, roundTripBytes: this.roundTripBytes(line.rate) });
    });
  }

  /** A trial's time is its own bytes' and the round trip's. Where the line has no rate, the trials bound it. */
  private roundTripBytes(rate: number | undefined): number {
    if (this.trips.length === 0) return 0;
    const bytesPerMs = rate
      ? rate / 8000
      : Math.max(...this.trips.map(({ size, ms }) => size / Math.max(ms, 1)));
    const beyondOwn = this.trips.map(({ size, ms }) => ms * bytesPerMs - (rate ? size : 0));
    return Math.max(0, Math.min(...beyondOwn));
  }
}
