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
  const checkLengths = (messages: ReadonlyArray<Uint8Array>): LinkUsageError | undefined => {
    const at = messages.findIndex(
      (message) =>
        !(message instanceof Uint8Array) || message.length === 0 || message.length > maxMessageSize,
    );
    if (at === -1) return undefined;
    const bad = messages[at];
    const found = bad instanceof Uint8Array ? `${bad.length} bytes` : `a value of type ${typeof bad}`;
    return new LinkUsageError({
      message: `A message is a Uint8Array of 1 to ${maxMessageSize} bytes, not ${found}`,
    });
  };

  const waitUntil = (transfer: Transfer, done: () => boolean): ReturnType<Link["sendAll"]> =>
    Effect.flatMap(transfer.changed.until(done), () => transfer.failure ?? Effect.void);

  const abandon = (transfer: Transfer) => (): Effect.Effect<void> =>
    Effect.sync(() => outbox.abandon(transfer));

  const sendBatch = (messages: ReadonlyArray<Uint8Array>): ReturnType<Link["sendAll"]> =>
    Effect.async((resume) => {
      const refusal = checkLengths(messages);
      if (refusal !== undefined) return resume(refusal);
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
        const feed = Stream.runForEachChunk(stream, (chunk) => {
          const messages = Chunk.toReadonlyArray(chunk);
          const refusal = checkLengths(messages);
          if (refusal !== undefined) return refusal;
          outbox.add(transfer, messages);
          return waitUntil(transfer, () => transfer.waiting === 0);
        });
        const halt = transfer.changed.until(() => transfer.failure !== undefined);
        const outcome = waitUntil(transfer, () => transfer.pending === 0);
        return Effect.raceFirst(feed, halt).pipe(
          // What was taken from the stream gets its outcome even if the stream then fails.
          Effect.catchAll((error) => Effect.zipRight(outcome, Effect.fail(error))),
          Effect.zipRight(outcome),
          Effect.map(() => transfer.acknowledged),
          Effect.onInterrupt(abandon(transfer)),
        );
      }),
  };
};
