import type { Session } from "@ddcmp/dli";
import * as Chunk from "effect/Chunk";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { LoopbackError } from "./rig.ts";
import { testMessage, Verifier } from "./traffic.ts";

const MESSAGES_PER_BATCH = 256;

/** One link under test: what it sends, and the check of what it receives. */
export class End {
  readonly name: string;
  readonly session: Session;
  readonly verifier: Verifier;
  acknowledged = 0;
  /** How often each circuit exception was raised, by its code. */
  readonly exceptions = new Map<number, number>();
  private readonly number: number;
  private readonly size: number;

  /** `number` and `peer` are 0 or 1, and are the same on a loopback plug. */
  constructor(name: string, session: Session, number: number, peer: number, size: number) {
    this.name = name;
    this.session = session;
    this.number = number;
    this.size = size;
    this.verifier = new Verifier(peer, size);
  }

  /** Names this link in a step's failure. */
  readonly blame = <A, R>(
    step: Effect.Effect<A, { readonly message: string }, R>,
  ): Effect.Effect<A, LoopbackError, R> =>
    Effect.mapError(step, ({ message }) => new LoopbackError({ message: `Link ${this.name}: ${message}` }));

  /** Sends the messages that follow those already sent, until `total` are acknowledged. */
  sendUpTo(total: number): Effect.Effect<void, LoopbackError> {
    const first = this.acknowledged;
    if (first >= total) return Effect.void;
    const messages = Stream.mapChunks(
      Stream.range(first, total - 1, MESSAGES_PER_BATCH),
      Chunk.map((index) => testMessage(this.number, index, this.size)),
    );
    const onProgress = (acknowledged: number): void => {
      this.acknowledged = first + acknowledged;
    };
    return this.blame(Effect.map(this.session.sendStream(messages, { onProgress }), onProgress));
  }

  /** Checks what arrives until the link is stopped. It fails at the first wrong message, or if the link halts. */
  readonly listen: Effect.Effect<void, LoopbackError> = Effect.gen(this, function* () {
    for (;;) {
      const batch = yield* Effect.either(this.session.receiveAll);
      if (batch._tag === "Left")
        return batch.left.reason === "stopped" ? undefined : yield* this.blame(batch.left);
      for (const message of batch.right) {
        const fault = this.verifier.check(message);
        if (fault !== undefined) return yield* new LoopbackError({ message: `Link ${this.name} ${fault}` });
      }
    }
  });
}
