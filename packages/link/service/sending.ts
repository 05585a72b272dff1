import { findBadMessage } from "@ddcmp/codec";
import * as Chunk from "effect/Chunk";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { LinkUsageError } from "./errors.ts";
import type { Link } from "./link.ts";
import { type Outbox, Transfer } from "./outbox.ts";

/** The three ways to send, over an outbox. */
export const makeSending = (
  outbox: Outbox,
  maxMessageSize: number,
): Pick<Link, "send" | "sendAll" | "sendStream"> => {
  const waitUntil = (transfer: Transfer, done: () => boolean): ReturnType<Link["sendAll"]> =>
    Effect.flatMap(transfer.changed.until(done), () => transfer.failure ?? Effect.void);

  /** Queues a stream's messages as far as the first bad one. */
  const feedChunk = (
    transfer: Transfer,
    messages: ReadonlyArray<Uint8Array>,
  ): ReturnType<Link["sendAll"]> => {
    const bad = findBadMessage(messages, maxMessageSize);
    outbox.add(transfer, bad === undefined ? messages : messages.slice(0, bad.at));
    if (bad === undefined) return waitUntil(transfer, () => transfer.waiting === 0);
    return Effect.flatMap(
      waitUntil(transfer, () => transfer.pending === 0),
      () => {
        const { acknowledged } = transfer;
        const message = `${bad.reason}; the ${acknowledged} before it arrived`;
        return new LinkUsageError({ message, acknowledged });
      },
    );
  };

  const abandon = (transfer: Transfer) => (): Effect.Effect<void> =>
    Effect.sync(() => outbox.abandon(transfer));

  const sendBatch = (messages: ReadonlyArray<Uint8Array>): ReturnType<Link["sendAll"]> =>
    Effect.async((resume) => {
      const bad = findBadMessage(messages, maxMessageSize);
      if (bad !== undefined) return resume(new LinkUsageError({ message: bad.reason }));
      const transfer = new Transfer();
      outbox.add(transfer, messages);
      transfer.changed.when(
        () => transfer.pending === 0,
        () => resume(transfer.failure ?? Effect.void),
      );
      return Effect.suspend(abandon(transfer));
    });

  return {
    send: (message) => sendBatch([message]),
    sendAll: (messages) => Effect.suspend(() => sendBatch([...messages])),
    sendStream: (stream, options) =>
      Effect.suspend(() => {
        const transfer = new Transfer(options?.onProgress);
        outbox.streams.add(transfer);
        const feed = Stream.runForEachChunk(stream, (chunk) =>
          feedChunk(transfer, Chunk.toReadonlyArray(chunk)),
        );
        const halt = transfer.changed.until(() => transfer.failure !== undefined);
        const outcome = waitUntil(transfer, () => transfer.pending === 0);
        return Effect.raceFirst(feed, halt).pipe(
          // What was taken from the stream gets its outcome even if the stream then fails.
          Effect.catchAll((error) => Effect.zipRight(outcome, Effect.fail(error))),
          Effect.zipRight(outcome),
          Effect.map(() => transfer.acknowledged),
          Effect.onExit(abandon(transfer)),
        );
      }),
  };
};
