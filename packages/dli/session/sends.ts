import * as Chunk from "effect/Chunk";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import type { Engine } from "./engine.ts";
import { SessionUsageError } from "./errors.ts";
import { Delivery } from "./outbox.ts";
import type { Session } from "./session.ts";

type Sends = Pick<Session, "send" | "sendAll" | "sendStream">;

const misfit = (message: unknown, most: number): string | undefined => {
  if (!(message instanceof Uint8Array)) return `a value of type ${typeof message}`;
  return message.length === 0 || message.length > most ? `${message.length} bytes` : undefined;
};

export const makeSends = (engine: Engine, maxMessageSize: number): Sends => {
  /** Queues all of the messages, or none. */
  const offer = (delivery: Delivery, messages: ReadonlyArray<Uint8Array>): SessionUsageError | undefined => {
    for (const message of messages) {
      const found = misfit(message, maxMessageSize);
      if (found === undefined) continue;
      const rule = `A message is a Uint8Array of 1 to ${maxMessageSize} bytes`;
      return new SessionUsageError({ message: `${rule}, not ${found}` });
    }
    engine.send(delivery, messages);
    return undefined;
  };

  const abandon = (delivery: Delivery): Effect.Effect<void> =>
    Effect.sync(() => engine.outbox.abandon(delivery));

  const sendList = (list: () => ReadonlyArray<Uint8Array>): ReturnType<Session["send"]> =>
    Effect.async((resume) => {
      const delivery = new Delivery();
      const refusal = offer(delivery, list());
      if (refusal !== undefined) return resume(refusal);
      delivery.changes.when(
        () => delivery.isOver,
        () => resume(delivery.failure ?? Effect.void),
      );
      return abandon(delivery);
    });

  const sendStream: Session["sendStream"] = (stream, options) =>
    Effect.suspend(() => {
      const delivery = new Delivery();
      const { changes } = delivery;
      let reported = 0;
      const reportProgress = Effect.sync(() => {
        if (reported === delivery.acknowledged) return;
        reported = delivery.acknowledged;
        options?.onProgress?.(reported);
      });
      // Progress is told from a fiber, so that a callback that throws cannot break off the board's call.
      const watch = Effect.gen(function* () {
        const hasNews = (): boolean => options?.onProgress !== undefined && delivery.acknowledged > reported;
        while (delivery.halt === undefined) {
          yield* changes.until(() => delivery.halt !== undefined || hasNews());
          yield* reportProgress;
        }
      });
      const feed = Stream.runForEachChunk(
        stream,
        (chunk): ReturnType<Session["send"]> =>
          offer(delivery, Chunk.toReadonlyArray(chunk)) ??
          changes
            .until(() => delivery.unwritten === 0 || delivery.halt !== undefined)
            .pipe(Effect.flatMap(() => delivery.failure ?? Effect.void)),
      );
      // What was taken from the stream gets its outcome even if the stream then fails.
      const fed = Effect.tap(Effect.either(feed), () => changes.until(() => delivery.isOver));
      return Effect.raceFirst(fed, watch).pipe(
        Effect.tap(reportProgress),
        Effect.flatMap((result) => Effect.zipRight(delivery.failure ?? Effect.void, result ?? Effect.void)),
        Effect.map(() => delivery.acknowledged),
        Effect.onError(() => abandon(delivery)),
      );
    });

  return {
    send: (message) => sendList(() => [message]),
    sendAll: (messages) => sendList(() => [...messages]),
    sendStream,
  };
};
