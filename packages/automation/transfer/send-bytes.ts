import { MAX_MESSAGE_SIZE } from "@ddcmp/codec";
import { count } from "@ddcmp/codec/plain";
import { type Link, type UnconfirmedError, untilStalled } from "@ddcmp/link";
import * as Chunk from "effect/Chunk";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import * as Option from "effect/Option";
import * as Stream from "effect/Stream";
import { AutoSize } from "./auto-size.ts";
import { because } from "./because.ts";
import { LineSplitter, SizeSplitter, type Splitter } from "./splitters.ts";
import { Tally } from "./tally.ts";
import { TransferError, type TransferForm } from "./terms.ts";
import { withoutByteOrderMark } from "./unmark.ts";

/** The most that a Freeway's default buffer carries. */
const DEFAULT_SIZE = 984;

/** What `sendBytes` reads. */
export interface ByteSource {
  /** What errors call it. */
  readonly name: string;
  /** The next bytes, which must then stay unchanged, or `undefined` at the end. */
  readonly read: Effect.Effect<Uint8Array | undefined, { readonly message: string }>;
}

/** How `sendBytes` cuts its input, and whom it tells. */
export interface SendBytesOptions {
  /** Default "raw". */
  readonly form?: TransferForm;
  /** The bytes in a message (default 984), or the longest line. "auto" suits raw bytes to the line's errors and the peer. */
  readonly size?: number | "auto";
  /** The link's window, which "auto" takes into account. Default 7. */
  readonly window?: number;
  /** Fail after this long without an acknowledgement. Default never. */
  readonly timeout?: Duration.Duration;
  /** Hears the totals that have been acknowledged. */
  readonly onProgress?: (acknowledged: { readonly messages: number; readonly bytes: number }) => void;
  /** Hears what was skipped or ignored, and how far an interrupted transfer got. */
  readonly onNotice?: (notice: string) => void;
}

/** The source's messages. Those before a bad line come first, and then the error. */
const split = (
  { name, read }: ByteSource,
  splitter: Splitter,
): Stream.Stream<Uint8Array, { readonly message: string }> => {
  let ending: Option.Option<{ readonly message: string }> | undefined;
  const next = Effect.map(Effect.asSomeError(read), (bytes) => {
    const { messages, problem } = bytes === undefined ? splitter.end() : splitter.push(bytes);
    if (problem !== undefined) ending = Option.some({ message: `${name}: ${problem}` });
    else if (bytes === undefined) ending = Option.none();
    return Chunk.unsafeFromArray(messages);
  });
  return Stream.repeatEffectChunkOption(
    Effect.suspend(() => (ending === undefined ? next : Effect.fail(ending))),
  );
};

/** A peer that answers would stall once our buffers were full, so what it sends is read, counted and dropped. */
const discardIncoming = (link: Link, notify: (notice: string) => void): Effect.Effect<void> =>
  Effect.ignore(Effect.forever(link.receiveAll)).pipe(
    Effect.ensuring(
      Effect.map(link.status, ({ counters: { messagesReceived } }) => {
        if (messagesReceived > 0) notify(`Ignored ${count(messagesReceived, "message")} from the peer`);
      }),
    ),
  );

const isUnconfirmed = (error: object): error is UnconfirmedError =>
  "_tag" in error && error._tag === "UnconfirmedError";

const describeHalt = ({ reason, message }: UnconfirmedError): string =>
  reason === "peer-in-maintenance"
    ? "The peer entered maintenance mode"
    : reason === "peer-restarted"
      ? "The peer restarted the link"
      : message;

/** What `ddcmp send` does: sends all of a source on a started link, and succeeds once the peer has acknowledged it. */
export const sendBytes = (
  link: Link,
  source: ByteSource,
  { form = "raw", size, window = 7, timeout, onProgress, onNotice = () => {} }: SendBytesOptions = {},
): Effect.Effect<{ readonly messages: number; readonly bytes: number }, TransferError> =>
  Effect.gen(function* () {
    const tally = new Tally();
    const fixed = size === "auto" ? undefined : size;
    const lines = form === "raw" ? undefined : new LineSplitter(form, fixed ?? MAX_MESSAGE_SIZE);
    const auto = size === "auto" && !lines ? new AutoSize(link, window, DEFAULT_SIZE) : undefined;
    const messages =
      auto?.messages(source.read) ??
      split(source, lines ? withoutByteOrderMark(lines) : new SizeSplitter(fixed ?? DEFAULT_SIZE));
    const tallied = Stream.mapChunks(messages, (chunk) => {
      tally.add(Chunk.toReadonlyArray(chunk));
      return chunk;
    });
    const acknowledgeUpTo = (total: number): void => {
      tally.acknowledgeUpTo(total);
      auto?.acknowledgeUpTo(total);
      onProgress?.(tally);
    };
    const shorten = (): number | undefined => {
      const length = auto?.shorten();
      if (length !== undefined) {
        tally.shortenOnly(length);
        onNotice(`The peer refused a longer message, so none will be over ${count(length, "byte")}`);
      }
      return length;
    };

    const fail = (cause: string, inDoubt: number): TransferError => {
      const rest =
        inDoubt === 0 ? "No more arrived" : `The next ${count(inDoubt, "message")} may have arrived`;
      return new TransferError({
        message: `${cause}. Acknowledged: ${tally}. ${rest}`,
        acknowledged: tally.messages,
      });
    };
    const stall = untilStalled(timeout, () => (tally.isWaiting ? tally.messages : undefined)).pipe(
      Effect.zipRight(link.status),
      Effect.flatMap(({ outstanding, health }) =>
        fail(`No acknowledgement for ${Duration.format(timeout ?? 0)}${because(health)}`, outstanding),
      ),
    );
    yield* Effect.forkScoped(discardIncoming(link, onNotice));
    yield* link.sendStream(tallied, { onProgress: acknowledgeUpTo, shorten: auto && shorten }).pipe(
      Effect.mapError((error) =>
        isUnconfirmed(error) ? fail(describeHalt(error), error.transmitted) : fail(error.message, 0),
      ),
      Effect.raceFirst(stall),
      Effect.onInterrupt(() =>
        Effect.map(link.status, ({ outstanding }) => onNotice(fail("Interrupted", outstanding).message)),
      ),
    );
    if (lines?.emptyLines)
      onNotice(`Skipped ${count(lines.emptyLines, "empty line")}: DDCMP has no empty message`);
    return { messages: tally.messages, bytes: tally.bytes };
  }).pipe(Effect.scoped);
