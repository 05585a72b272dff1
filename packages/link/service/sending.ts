import { findBadMessage } from "@ddcmp/codec";
import * as Chunk from "effect/Chunk";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import type { Outbox } from "./outbox.ts";
import { type SendOutcome, Transfer } from "./transfer.ts";

/** What a send can be told. */
export interface SendOptions {
  /**
   * Called once as the send ends, however it ends. It is how an interrupted send, such as one that timed out, tells
   * what arrived. Those that "may have arrived" are then still on their way, unless the link halts.
   */
  readonly onOutcome?: (outcome: SendOutcome) => void;
}

/** What the sending of a stream can be told. */
export interface SendStreamOptions extends SendOptions {
  readonly onProgress?: (acknowledged: number) => void;
  /** See `Station.shorten`. Only a `Link` asks it, and the stream must be the link's only sender. @internal */
  readonly shorten?: () => number | undefined;
}

interface Sending<Failure> {
  send(message: Uint8Array, options?: SendOptions): Effect.Effect<void, Failure>;
  sendAll(messages: Iterable<Uint8Array>, options?: SendOptions): Effect.Effect<void, Failure>;
  sendStream<E, R>(
    messages: Stream.Stream<Uint8Array, E, R>,
    options?: SendStreamOptions,
  ): Effect.Effect<number, E | Failure, R>;
}

/** What sending needs of a `Link` or a `Session`. */
interface Sender<Halt extends { readonly reason: string }, Unconfirmed, Usage> {
  readonly outbox: Outbox<Halt>;
  readonly maxMessageSize: number;
  /** Why the link takes no messages now, if it takes none. */
  halt(): Halt | undefined;
  /** Hands down whatever there is room for. */
  flush(): void;
  setShorten?(shorten: SendStreamOptions["shorten"]): void;
  unconfirmed(halt: Halt, outcome: SendOutcome): Unconfirmed;
  usage(fields: { readonly message: string; readonly acknowledged?: number }): Usage;
}

/**
 * The three ways to send, over an outbox.
 *
 * @internal
 */
export const makeSending = <Halt extends { readonly reason: string }, Unconfirmed, Usage>(
  sender: Sender<Halt, Unconfirmed, Usage>,
): Sending<Unconfirmed | Usage> => {
  type Sent = Effect.Effect<void, Unconfirmed | Usage>;
  const { outbox, maxMessageSize } = sender;

  const add = (transfer: Transfer<Halt>, messages: ReadonlyArray<Uint8Array>): void => {
    outbox.add(transfer, messages, sender.halt());
    sender.flush();
  };

  const verdict = (transfer: Transfer<Halt>): Sent =>
    transfer.halt === undefined
      ? Effect.void
      : Effect.fail(sender.unconfirmed(transfer.halt, transfer.outcome));

  const telling = <A, E, R>(
    sending: Effect.Effect<A, E, R>,
    transfer: Transfer<Halt>,
    onOutcome: SendOptions["onOutcome"],
  ): Effect.Effect<A, E, R> =>
    onOutcome === undefined
      ? sending
      : Effect.ensuring(
          sending,
          Effect.sync(() => onOutcome(transfer.outcome)),
        );

  const sendList = (messages: ReadonlyArray<Uint8Array>, options: SendOptions | undefined): Sent => {
    const transfer = new Transfer<Halt>();
    let isQueued = false;
    const sending: Sent = Effect.async((resume) => {
      const bad = findBadMessage(messages, maxMessageSize);
      if (bad !== undefined) return resume(Effect.fail(sender.usage({ message: bad.reason })));
      isQueued = true;
      add(transfer, messages);
      transfer.changed.when(
        () => transfer.isOver,
        () => resume(verdict(transfer)),
      );
      return Effect.sync(() => outbox.abandon(transfer));
    });
    const onOutcome = options?.onOutcome;
    if (onOutcome === undefined) return sending;
    return telling(sending, transfer, (outcome) =>
      onOutcome(isQueued ? outcome : { ...outcome, unconfirmed: messages }),
    );
  };

  /** Queues a stream's messages as far as the first bad one. */
  const feedChunk = (transfer: Transfer<Halt>, messages: ReadonlyArray<Uint8Array>): Sent => {
    const until = (done: () => boolean): Sent =>
      Effect.flatMap(transfer.changed.until(done), () => verdict(transfer));
    const bad = findBadMessage(messages, maxMessageSize);
    add(transfer, bad === undefined ? messages : messages.slice(0, bad.at));
    if (bad === undefined) return until(() => transfer.waiting === 0 || transfer.halt !== undefined);
    return Effect.flatMap(
      until(() => transfer.isOver),
      () => {
        const { acknowledged } = transfer;
        const message = `${bad.reason}; the ${acknowledged} before it arrived`;
        return Effect.fail(sender.usage({ message, acknowledged }));
      },
    );
  };

  const sendStream: Sending<Unconfirmed | Usage>["sendStream"] = (stream, options) =>
    Effect.suspend(() => {
      const transfer = new Transfer<Halt>();
      const { changed } = transfer;
      outbox.addStream(transfer);
      sender.setShorten?.(options?.shorten);
      let reported = 0;
      const hasNews = (): boolean => options?.onProgress !== undefined && transfer.acknowledged > reported;
      const reportProgress = Effect.sync(() => {
        if (!hasNews()) return;
        reported = transfer.acknowledged;
        options?.onProgress?.(reported);
      });
      // Progress is told from a fiber, so that a callback that throws cannot break off the line's call.
      const watch = Effect.gen(function* () {
        while (transfer.halt === undefined) {
          yield* changed.until(() => transfer.halt !== undefined || hasNews());
          yield* reportProgress;
        }
      });
      const feed = Stream.runForEachChunk(stream, (chunk) =>
        feedChunk(transfer, Chunk.toReadonlyArray(chunk)),
      );
      // What was taken from the stream gets its outcome even if the stream then fails.
      const fed = Effect.tap(Effect.either(feed), () => changed.until(() => transfer.isOver));
      const sending = Effect.raceFirst(fed, watch).pipe(
        Effect.flatMap((result) => Effect.zipRight(verdict(transfer), result ?? Effect.void)),
        Effect.map(() => transfer.acknowledged),
        Effect.ensuring(
          Effect.sync(() => {
            outbox.abandon(transfer);
            sender.setShorten?.(undefined);
          }),
        ),
        Effect.ensuring(reportProgress),
      );
      return telling(sending, transfer, options?.onOutcome);
    });

  return {
    send: (message, options) => Effect.suspend(() => sendList([message], options)),
    sendAll: (messages, options) => Effect.suspend(() => sendList([...messages], options)),
    sendStream,
  };
};
