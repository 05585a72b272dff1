import { findBadMessage } from "@ddcmp/codec";
import * as Chunk from "effect/Chunk";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import type { Engine } from "./engine.ts";
import { SessionUsageError } from "./errors.ts";
import { Delivery } from "./outbox.ts";
import type { Session } from "./session.ts";

type Sends = Pick<Session, "send" | "sendAll" | "sendStream">;

export const makeSends = (engine: Engine, maxMessageSize: number): Sends => {
  /** Queues a stream's messages as far as the first bad one. */
  const feedChunk = (
    delivery: Delivery,
    messages: ReadonlyArray<Uint8Array>,
  ): ReturnType<Session["send"]> => {
    const until = (done: () => boolean): ReturnType<Session["send"]> =>
      Effect.flatMap(delivery.changes.until(done), () => delivery.failure ?? Effect.void);
    const bad = findBadMessage(messages, maxMessageSize);
    engine.send(delivery, bad === undefined ? messages : messages.slice(0, bad.at));
    if (bad === undefined) return until(() => delivery.unwritten === 0 || delivery.halt !== undefined);
    return Effect.flatMap(
      until(() => delivery.isOver),
      () => {
        const { acknowledged } = delivery;
        const message = `${bad.reason}; the ${acknowledged} before it arrived`;
        return new SessionUsageError({ message, acknowledged });
      },
    );
  };

  const abandon = (delivery: Delivery): Effect.Effect<void> =>
    Effect.sync(() => engine.outbox.abandon(delivery));

  const sendList = (list: () => ReadonlyArray<Uint8Array>): ReturnType<Session["send"]> =>
    Effect.async((resume) => {
      const messages = list();
      const bad = findBadMessage(messages, maxMessageSize);
      if (bad !== undefined) return resume(new SessionUsageError({ message: bad.reason }));
      const delivery = new Delivery();
      engine.send(delivery, messages);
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
      engine.outbox.addStream(delivery);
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
      const feed = Stream.runForEachChunk(stream, (chunk) =>
        feedChunk(delivery, Chunk.toReadonlyArray(chunk)),
      );
      // What was taken from the stream gets its outcome even if the stream then fails.
      const fed = Effect.tap(Effect.either(feed), () => changes.until(() => delivery.isOver));
      return Effect.raceFirst(fed, watch).pipe(
        Effect.tap(reportProgress),
        Effect.flatMap((result) => Effect.zipRight(delivery.failure ?? Effect.void, result ?? Effect.void)),
        Effect.map(() => delivery.acknowledged),
        Effect.ensuring(abandon(delivery)),
      );
    });

  return {
    send: (message) => sendList(() => [message]),
    sendAll: (messages) => sendList(() => [...messages]),
    sendStream,
  };
};
