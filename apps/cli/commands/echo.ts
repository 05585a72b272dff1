import * as Chunk from "effect/Chunk";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { CliError } from "../shared/cli-error.ts";
import { effectCommand } from "../shared/effect-command.ts";
import { lineArgument } from "../shared/flags.ts";
import { peerLinkFlags } from "../shared/link-flags.ts";
import { say } from "../shared/output.ts";
import { runLink } from "../shared/run-link.ts";
import { untilStalled } from "../shared/stall.ts";
import { watchFlags } from "../shared/watch.ts";
import { count } from "../shared/words.ts";

export default effectCommand({ line: lineArgument, ...peerLinkFlags, ...watchFlags }, (flags) =>
  Effect.gen(function* () {
    const link = yield* runLink(flags);
    let progress = 0;
    const incoming = Stream.repeatEffectChunk(
      Effect.map(link.receiveAll, (messages) => {
        progress++;
        // Some peers send empty messages, which we accept but may not send.
        return Chunk.unsafeFromArray(messages.filter((message) => message.length > 0));
      }),
    );
    // What the last peer sent is no business of the next one.
    const dropUnread = Effect.flatMap(link.status, ({ unread }) =>
      Effect.as(unread > 0 ? link.receiveAll : Effect.void, unread),
    );
    const echoUntilHalt = link
      .sendStream(incoming, { onProgress: () => progress++ })
      .pipe(
        Effect.catchTag("UnconfirmedError", ({ unconfirmed }) =>
          Effect.map(dropUnread, (unread) =>
            say(`Dropped ${count(unconfirmed.length + unread, "unconfirmed reply message")}`),
          ),
        ),
      );
    yield* Effect.raceFirst(
      Effect.forever(echoUntilHalt),
      untilStalled(flags.timeout, () => progress),
    );
    const { queued } = yield* link.status;
    if (queued > 0)
      return yield* new CliError({ message: `Timed out with ${count(queued, "message")} unconfirmed` });
  }).pipe(Effect.scoped),
);
