import { Buffer } from "node:buffer";
import process from "node:process";
import { toHex } from "@ddcmp/codec";
import type { Link } from "@ddcmp/link";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import { CliError } from "../shared/cli-error.ts";
import { effectCommand } from "../shared/effect-command.ts";
import { integerFlag, lineArgument } from "../shared/flags.ts";
import { peerLinkFlags } from "../shared/link-flags.ts";
import { printable, writeOutput } from "../shared/output.ts";
import { runLink } from "../shared/run-link.ts";
import { untilStalled } from "../shared/stall.ts";
import { watchFlags } from "../shared/watch.ts";
import { count } from "../shared/words.ts";
import { chooseForm, type Form, formFlags } from "../transfer/form.ts";

const NEWLINE = Uint8Array.of(0x0a);

const receiveFlags = {
  line: lineArgument,
  count: integerFlag(
    "count",
    1,
    Number.MAX_SAFE_INTEGER,
    "Stop after this many messages, and acknowledge no more",
  ),
  ...formFlags,
  ...peerLinkFlags,
  ...watchFlags,
};

const render = (messages: ReadonlyArray<Uint8Array>, form: Form): Uint8Array | string => {
  if (form === "hex") return messages.map((message) => `${toHex(message)}\n`).join("");
  const bytes = Buffer.concat(
    form === "lines" ? messages.flatMap((message) => [message, NEWLINE]) : messages,
  );
  return process.stdout.isTTY ? printable(new TextDecoder().decode(bytes)) : bytes;
};

/** If the last ACK is lost the sender asks again after its reply timer, and someone must be there to answer. */
const linger = (link: Link, replyTimer: Duration.DurationInput): Effect.Effect<void> =>
  Effect.repeat(Effect.delay(link.status, "20 millis"), { until: ({ line }) => !line.carrier }).pipe(
    Effect.timeout(Duration.times(replyTimer, 1.5)),
    Effect.ignore,
  );

export default effectCommand(receiveFlags, (flags) =>
  Effect.gen(function* () {
    const form = yield* chooseForm(flags);
    const link = yield* runLink(flags, { receiveLimit: flags.count });
    const wanted = flags.count ?? Infinity;
    let written = 0;
    let writing = false;

    // The peer has been told that these arrived, so once taken they are written whatever happens.
    const copyBatch = Effect.uninterruptibleMask((interruptible) =>
      Effect.gen(function* () {
        const messages = yield* interruptible(link.receiveAll);
        writing = true;
        yield* writeOutput(render(messages, form));
        written += messages.length;
        writing = false;
      }),
    );
    const copyAll = Effect.repeat(copyBatch, { until: () => written >= wanted });
    const copyRest = Effect.zipRight(
      link.stop(),
      Effect.catchTag(copyBatch, "LinkHaltedError", () => Effect.void),
    );
    const stall = untilStalled(flags.timeout, () => (writing ? undefined : written));

    const reportLoss = (error: CliError): Effect.Effect<never, CliError> =>
      Effect.flatMap(Effect.zipRight(link.stop(), link.status), ({ counters }) => {
        const unwritten = count(counters.messagesReceived - written, "acknowledged message");
        return new CliError({ message: `${error.message}. ${unwritten} may not have been written` });
      });

    yield* Effect.raceFirst(copyAll, stall).pipe(
      Effect.tap(() =>
        written >= wanted && !/^tcp/i.test(flags.line)
          ? linger(link, flags.replyTimer ?? "3 seconds")
          : Effect.void,
      ),
      Effect.onInterrupt(() => Effect.ignore(copyRest)),
      Effect.zipRight(copyRest),
      Effect.catchTag("CliError", reportLoss),
    );
    if (flags.count !== undefined && written < wanted) {
      const silence = Duration.format(flags.timeout ?? 0);
      return yield* new CliError({
        message: `Received ${written} of ${count(wanted, "message")}, then none for ${silence}`,
      });
    }
  }).pipe(Effect.scoped),
);
