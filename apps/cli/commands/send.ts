import { MAX_MESSAGE_SIZE } from "@ddcmp/codec";
import type { Link, UnconfirmedError } from "@ddcmp/link";
import * as Chunk from "effect/Chunk";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { CliError } from "../shared/cli-error.ts";
import { effectCommand } from "../shared/effect-command.ts";
import { integerFlag, lineArgument, optionalArgument } from "../shared/flags.ts";
import { openInput } from "../shared/input.ts";
import { peerLinkFlags } from "../shared/link-flags.ts";
import { print, say } from "../shared/output.ts";
import { progressBar, showProgress } from "../shared/progress.ts";
import { runLink } from "../shared/run-link.ts";
import { untilStalled } from "../shared/stall.ts";
import { watchFlags } from "../shared/watch.ts";
import { count } from "../shared/words.ts";
import { chooseForm, formFlags } from "../transfer/form.ts";
import { readMessages } from "../transfer/input.ts";
import { LineSplitter, SizeSplitter } from "../transfer/splitters.ts";
import { Tally } from "../transfer/tally.ts";
import { withoutByteOrderMark } from "../transfer/unmark.ts";

/** The most that a Freeway's default buffer carries. */
const DEFAULT_SIZE = 984;

const sendFlags = {
  line: lineArgument,
  file: optionalArgument("FILE", "What to send (default: stdin)"),
  size: integerFlag(
    "size",
    1,
    MAX_MESSAGE_SIZE,
    `Bytes in a message (default ${DEFAULT_SIZE}), or the longest line`,
  ),
  ...formFlags,
  ...peerLinkFlags,
  ...watchFlags,
};

/** A peer that answers would stall once our buffers were full, so what it sends is read, counted and dropped. */
const discardIncoming = (link: Link): Effect.Effect<void> =>
  Effect.ignore(Effect.forever(link.receiveAll)).pipe(
    Effect.ensuring(
      Effect.map(link.status, ({ counters: { messagesReceived } }) => {
        if (messagesReceived > 0) say(`Ignored ${count(messagesReceived, "message")} from the peer`);
      }),
    ),
  );

const outcome = (tally: Tally, inDoubt: number): string =>
  `Acknowledged: ${tally}. ${inDoubt === 0 ? "No more arrived" : `The next ${count(inDoubt, "message")} may have arrived`}`;

const describeHalt = ({ reason }: UnconfirmedError): string =>
  reason === "peer-in-maintenance" ? "The peer entered maintenance mode" : "The peer restarted the link";

export default effectCommand(sendFlags, (flags) =>
  Effect.gen(function* () {
    const form = yield* chooseForm(flags);
    const input = yield* openInput(flags.file);
    const lines = form === "raw" ? undefined : new LineSplitter(form, flags.size ?? MAX_MESSAGE_SIZE);
    const splitter = lines ? withoutByteOrderMark(lines) : new SizeSplitter(flags.size ?? DEFAULT_SIZE);
    const tally = new Tally();
    const messages = Stream.mapChunks(readMessages(input, splitter), (chunk) => {
      tally.add(Chunk.toReadonlyArray(chunk));
      return chunk;
    });

    const link = yield* runLink(flags);
    yield* Effect.forkScoped(discardIncoming(link));
    // In the text forms, each message but the last has a line end, and hexadecimal takes two characters a byte.
    const bytesRead = (): number => tally.bytes * (form === "hex" ? 2 : 1) + (lines ? tally.messages : 0);
    yield* showProgress(
      () => `${input.size === undefined ? "" : `${progressBar(bytesRead(), input.size)} `}${tally}`,
    );

    const fail = (cause: string, inDoubt: number): CliError =>
      new CliError({ message: `${cause}. ${outcome(tally, inDoubt)}` });
    const stall = untilStalled(flags.timeout, () => (tally.isWaiting ? tally.messages : undefined)).pipe(
      Effect.zipRight(link.status),
      Effect.flatMap(({ outstanding }) =>
        fail(`No acknowledgement for ${Duration.format(flags.timeout ?? 0)}`, outstanding),
      ),
    );
    yield* link.sendStream(messages, { onProgress: (total) => tally.acknowledgeUpTo(total) }).pipe(
      Effect.mapError((error) =>
        error._tag === "UnconfirmedError"
          ? fail(describeHalt(error), error.transmitted)
          : fail(error.message, 0),
      ),
      Effect.raceFirst(stall),
      Effect.onInterrupt(() =>
        Effect.map(link.status, ({ outstanding }) => say(fail("Interrupted", outstanding).message)),
      ),
    );
    if (lines?.emptyLines)
      say(`Skipped ${count(lines.emptyLines, "empty line")}: DDCMP has no empty message`);
    yield* print(`Sent ${tally}, all acknowledged`);
  }).pipe(Effect.scoped),
);
