import { toHex } from "@ddcmp/codec";
import { count } from "@ddcmp/codec/plain";
import { type Link, untilStalled } from "@ddcmp/link";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import { because } from "./because.ts";
import { TransferError, type TransferForm } from "./terms.ts";

const NEWLINE = 0x0a;
/** How long an interruption waits for the write under way, so that what is written is also acknowledged. */
const LAST_WRITE = "1 second";

/** How `receiveBytes` lays messages out, and when it ends. */
export interface ReceiveBytesOptions {
  /** Default "raw". */
  readonly form?: TransferForm;
  /** End after this many messages, and fail with fewer. Give the link the same `receiveLimit`. */
  readonly count?: number;
  /** End after this long without a message. Default never. */
  readonly timeout?: Duration.Duration;
  /** `write` keeps no bytes once it has settled, so each batch can be laid out in the same memory. That is faster. */
  readonly reuseMemory?: boolean;
  /** Hears of messages that an interruption left written in part. */
  readonly onNotice?: (notice: string) => void;
}

const render = (
  messages: ReadonlyArray<Uint8Array>,
  form: TransferForm,
  allocate: (length: number) => Uint8Array,
): Uint8Array => {
  if (form === "hex")
    return new TextEncoder().encode(messages.map((message) => `${toHex(message)}\n`).join(""));
  const endsLines = form === "lines";
  const bytes = allocate(messages.reduce((sum, { length }) => sum + length, endsLines ? messages.length : 0));
  let at = 0;
  for (const message of messages) {
    bytes.set(message, at);
    at += message.length;
    if (endsLines) bytes[at++] = NEWLINE;
  }
  return bytes;
};

/**
 * What `ddcmp receive` does: writes each batch of messages that arrives, and then confirms it. On a link with
 * `acknowledge: "delivered"`, the peer hears of a message only once `write` has succeeded. Gives how many it wrote.
 */
export const receiveBytes = (
  link: Link,
  write: (bytes: Uint8Array) => Promise<void>,
  { form = "raw", count: wanted = Infinity, timeout, reuseMemory, onNotice }: ReceiveBytesOptions = {},
): Effect.Effect<number, TransferError> =>
  Effect.gen(function* () {
    let written = 0;
    let underWay: { readonly messages: number; readonly done: Promise<void> } | undefined;
    let memory = new Uint8Array(0);

    const allocate = (length: number): Uint8Array => {
      if (!reuseMemory || memory.length < length) memory = new Uint8Array(length);
      return memory.subarray(0, length);
    };
    const fail = (message: string): TransferError => new TransferError({ message, acknowledged: written });
    const account = (): string => {
      const rest = underWay ? `. Up to ${underWay.messages} more may be there too, the last in part` : "";
      return `Written and acknowledged: ${count(written, "message")}${rest}`;
    };
    const finishWrite = Effect.suspend(() => {
      if (underWay === undefined) return Effect.void;
      const { messages, done } = underWay;
      return Effect.flatMap(Effect.tryPromise({ try: () => done, catch: (error) => error as Error }), () => {
        written += messages;
        underWay = undefined;
        return link.confirm(messages);
      });
    });
    const copyBatch = Effect.flatMap(link.receiveAll, (messages) => {
      underWay = { messages: messages.length, done: write(render(messages, form, allocate)) };
      return finishWrite;
    });
    const copyAll = Effect.whileLoop({
      while: () => written < wanted,
      body: () => copyBatch,
      step: () => {},
    });
    const lastWrite = Effect.interruptible(Effect.timeout(finishWrite, LAST_WRITE)).pipe(
      Effect.forkDaemon,
      Effect.flatMap((fiber) => fiber.await),
      Effect.map(() => underWay && onNotice?.(`Interrupted. ${account()}`)),
    );

    yield* Effect.raceFirst(
      copyAll,
      untilStalled(timeout, () => (underWay ? undefined : written)),
    ).pipe(
      Effect.zipRight(finishWrite),
      Effect.mapError((error) => fail(`${error.message}. ${account()}`)),
      Effect.onInterrupt(() => lastWrite),
    );
    if (written >= wanted || wanted === Infinity) return written;
    return yield* fail(
      `Received ${written} of ${count(wanted, "message")}, then none for ${Duration.format(timeout ?? 0)}${because(yield* link.health)}`,
    );
  });
