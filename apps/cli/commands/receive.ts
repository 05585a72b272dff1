import { receiveBytes } from "@ddcmp/automation";
import type { Link } from "@ddcmp/link";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import { effectCommand } from "../shared/effect-command.ts";
import { integerFlag, lineArgument, switchFlag } from "../shared/flags.ts";
import { chooseForm, formFlags } from "../shared/form-flags.ts";
import { peerLinkFlags } from "../shared/link-flags.ts";
import { messageWriter } from "../shared/message-writer.ts";
import { say } from "../shared/output.ts";
import { runLink } from "../shared/run-link.ts";
import { watchFlags } from "../shared/watch.ts";

const flags = {
  line: lineArgument,
  count: integerFlag(
    "count",
    1,
    Number.MAX_SAFE_INTEGER,
    "Stop after this many messages, and acknowledge no more",
  ),
  sync: switchFlag("sync", "Acknowledge only what is on the disk. stdout must be a file"),
  ...formFlags,
  ...peerLinkFlags,
  ...watchFlags,
};

/** If the last ACK is lost the sender asks again after its reply timer, and someone must be there to answer. */
const linger = (link: Link, replyTimer: Duration.DurationInput): Effect.Effect<void> =>
  Effect.repeat(Effect.delay(link.status, "20 millis"), { until: ({ line }) => !line.carrier }).pipe(
    Effect.timeout(Duration.times(replyTimer, 1.5)),
    Effect.ignore,
  );

export default effectCommand(flags, (given) =>
  Effect.gen(function* () {
    const form = yield* chooseForm(given);
    const write = messageWriter(given);
    const link = yield* runLink(given, { acknowledge: "delivered", receiveLimit: given.count });
    yield* receiveBytes(link, write, { ...given, form, reuseMemory: true, onNotice: say });
    if (given.count !== undefined && !/^tcp/i.test(given.line))
      yield* linger(link, given.replyTimer ?? "3 seconds");
  }).pipe(Effect.scoped),
);
