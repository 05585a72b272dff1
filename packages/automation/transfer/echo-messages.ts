import { count } from "@ddcmp/codec/plain";
import { type Link, untilStalled } from "@ddcmp/link";
import * as Chunk from "effect/Chunk";
import type * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { because } from "./because.ts";
import { TransferError } from "./terms.ts";

/**
 * What `ddcmp echo` does: returns each message to its sender, until none has moved for `timeout`. `onNotice` hears of
 * replies that a restart or an interruption cut off.
 */
export const echoMessages = (
  link: Link,
  {
    timeout,
    onNotice,
  }: { readonly timeout?: Duration.Duration; readonly onNotice?: (notice: string) => void } = {},
): Effect.Effect<void, TransferError> =>
  Effect.gen(function* () {
    let taken = 0;
    let returned = 0;
    let dropped = 0;
    const incoming = Stream.repeatEffectChunk(
      Effect.map(link.receiveAll, (messages) => {
        // Some peers send empty messages, which we accept but may not send.
        const replies = messages.filter((message) => message.length > 0);
        taken += replies.length;
        return Chunk.unsafeFromArray(replies);
      }),
    );
    // What the last peer sent is no business of the next one.
    const dropRest = Effect.gen(function* () {
      if ((yield* link.status).unread > 0) taken += (yield* link.receiveAll).length;
      const lost = taken - returned - dropped;
      dropped += lost;
      if (lost > 0) onNotice?.(`Dropped ${count(lost, "unconfirmed reply message")}`);
    });
    const echoUntilHalt = Effect.suspend(() => {
      const before = returned;
      return link.sendStream(incoming, { onProgress: (total) => (returned = before + total) });
    }).pipe(Effect.catchTag("UnconfirmedError", () => dropRest));
    const fail = ({ message }: { readonly message: string }): TransferError =>
      new TransferError({ message, acknowledged: returned });

    yield* Effect.raceFirst(
      Effect.forever(echoUntilHalt),
      untilStalled(timeout, () => taken + returned),
    ).pipe(
      Effect.onInterrupt(() => Effect.ignore(dropRest)),
      Effect.mapError(fail),
    );
    const { queued, health } = yield* link.status;
    if (queued > 0)
      return yield* fail({
        message: `Timed out with ${count(queued, "message")} unconfirmed${because(health)}`,
      });
  });
