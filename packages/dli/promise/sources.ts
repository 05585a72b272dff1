import type { SendOptions } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import * as Option from "effect/Option";
import * as Stream from "effect/Stream";
import type { Engine } from "../session/engine.ts";
import { SessionUsageError } from "../session/errors.ts";
import type { Session } from "../session/session.ts";

type Message = Uint8Array | string;
type Source = Iterable<Message> | AsyncIterable<Message>;

const encoder = new TextEncoder();
/** A session as the source of another's send. */
interface Relay {
  readonly messages: Session["messages"];
  /** Set if it acknowledges on hand-over. */
  readonly engine: Engine | undefined;
}

const relays = new WeakMap<AsyncIterable<Message>, Relay>();

export const toBytes = (message: Message): Uint8Array =>
  typeof message === "string" ? encoder.encode(message) : message;

/** An iterator's `next` cannot be taken back. A session's own stream can, so a relay that ends takes nothing more. */
export const registerSource = (source: AsyncIterable<Message>, relay: Relay): void =>
  void relays.set(source, relay);

/** A source that waits to be told of each hand-over is told when the far peer has the message. */
const relayFrom = (
  session: Session,
  { messages, engine }: Relay,
  options: SendOptions,
): Effect.Effect<number, unknown> => {
  if (engine === undefined) return session.sendStream(messages, options);
  if (engine.confirmable > 0) {
    const message = `Confirm the ${engine.confirmable} message(s) already taken from a session before relaying from it`;
    return new SessionUsageError({ message });
  }
  let confirmed = 0;
  const onProgress = (acknowledged: number): void => {
    engine.confirm(Math.min(acknowledged - confirmed, engine.confirmable));
    confirmed = acknowledged;
  };
  return session.sendStream(messages, { ...options, onProgress });
};

/** Unlike `Stream.fromAsyncIterable`, it does not await `return`, which a generator holds behind a pending `next`. */
const fromAsyncIterable = (source: AsyncIterable<Message>): Stream.Stream<Message, unknown> => {
  const opened = Stream.acquireRelease(
    Effect.sync(() => source[Symbol.asyncIterator]()),
    (iterator) => Effect.forkDaemon(Effect.ignore(Effect.tryPromise(async () => iterator.return?.()))),
  );
  return Stream.flatMap(opened, (iterator) =>
    Stream.repeatEffectOption(
      Effect.flatMap(Effect.tryPromise({ try: async () => iterator.next(), catch: Option.some }), (next) =>
        next.done ? Effect.fail(Option.none()) : Effect.succeed(next.value),
      ),
    ),
  );
};

/** The messages of a source that has them all at hand. */
export const listOf = (source: Source): ReadonlyArray<Uint8Array> | undefined => {
  // A lone message is iterable too, and would go out a character at a time.
  if (typeof source === "string" || source instanceof Uint8Array) return [toBytes(source as Message)];
  return Array.isArray(source) || source instanceof Set
    ? Array.from<Message, Uint8Array>(source, toBytes)
    : undefined;
};

/** Sends a source as the line takes it, and gives the number of messages. */
export const sendFrom = (
  session: Session,
  source: Source,
  options: SendOptions,
): Effect.Effect<number, unknown> => {
  const sendStream = (stream: Stream.Stream<Message, unknown>): Effect.Effect<number, unknown> =>
    session.sendStream(Stream.map(stream, toBytes), options);
  if (typeof source === "object" && source !== null) {
    if (Symbol.asyncIterator in source) {
      const relay = relays.get(source);
      return relay === undefined ? sendStream(fromAsyncIterable(source)) : relayFrom(session, relay, options);
    }
    if (Symbol.iterator in source) return sendStream(Stream.fromIterable(source));
  }
  return new SessionUsageError({
    message: `sendAll takes an iterable, not a value of type ${typeof source}`,
  });
};
