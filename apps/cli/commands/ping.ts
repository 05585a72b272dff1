import { randomInt } from "node:crypto";
import { MAX_MESSAGE_SIZE } from "@ddcmp/codec";
import type { Link, LinkCounters } from "@ddcmp/link";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import { type Echo, LEAST_PING_SIZE, PingTally } from "../automation/ping/tally.ts";
import { CliError } from "../shared/cli-error.ts";
import { effectCommand } from "../shared/effect-command.ts";
import { integerFlag, lineArgument, switchFlag } from "../shared/flags.ts";
import { durationFlag, peerLinkFlags } from "../shared/link-flags.ts";
import { print, printJson, say } from "../shared/output.ts";
import { runLink } from "../shared/run-link.ts";
import { watchFlags } from "../shared/watch.ts";
import { count } from "../shared/words.ts";

const DEFAULTS = { count: 10, size: 64, interval: Duration.millis(200), timeout: Duration.seconds(10) };

const flags = {
  line: lineArgument,
  count: integerFlag("count", 1, 2 ** 32 - 1, "How many pings to send (default 10)"),
  size: integerFlag("size", LEAST_PING_SIZE, MAX_MESSAGE_SIZE, "The bytes in each, 8 to 16383 (default 64)"),
  interval: durationFlag("interval", "The pause after each echo (default 200ms)"),
  json: switchFlag("json", "Print only the summary, as JSON"),
  ...peerLinkFlags,
  timeout: durationFlag(
    "timeout",
    "How long to wait for each echo (default 10s), and for the start (default: for ever)",
  ),
  ...watchFlags,
};

const STRAYS: Record<Exclude<Echo, "echo">, string> = {
  late: "a late echo",
  doubled: "an echo that had come already",
  corrupt: "an echo with the wrong bytes",
  other: "a message that is no echo",
};

const sum = (counters: Record<string, number>): number => Object.values(counters).reduce((a, b) => a + b);

const linkErrors = (counters: LinkCounters) => ({
  retransmissions: counters.retransmissions,
  damaged: counters.damaged,
  naksSent: sum(counters.naksSent),
  naksReceived: sum(counters.naksReceived),
  repsSent: counters.repsSent,
  repsReceived: counters.repsReceived,
});

const summarise = (line: string, { counts, roundTripMs }: PingTally, link: Link, asJson: boolean) =>
  Effect.flatMap(link.status, ({ counters }) => {
    const errors = linkErrors(counters);
    if (asJson) return printJson({ line, ...counts, roundTripMs, errors });
    const figures = Object.entries(counts).filter(([, amount], at) => at < 3 || amount > 0);
    const times = Object.entries(roundTripMs ?? {}).map(([name, ms]) => `${name} ${ms.toFixed(2)} ms`);
    return print(
      [
        figures.map(([name, amount]) => `${amount} ${name}`).join(", "),
        ...(times.length > 0 ? [`round trip: ${times.join(", ")}`] : []),
        `line errors: ${count(errors.damaged, "damaged frame")}, ${errors.retransmissions} resent, ` +
          `NAKs ${errors.naksSent} sent and ${errors.naksReceived} received, ` +
          `REPs ${errors.repsSent} sent and ${errors.repsReceived} received`,
      ].join("\n"),
    );
  });

export default effectCommand(flags, (given) =>
  Effect.gen(function* () {
    const { count: pings = DEFAULTS.count, size = DEFAULTS.size } = given;
    const { interval = DEFAULTS.interval, timeout = DEFAULTS.timeout } = given;
    const link = yield* runLink(given);
    const tally = new PingTally(size, randomInt(2 ** 32));
    const { counts } = tally;
    const show = (text: string) => (given.json ? Effect.void : print(text));
    let sentAt = 0;

    /** Gives the round trip, once the ping under way is echoed. */
    const hearEcho = Effect.gen(function* () {
      for (;;) {
        const message = yield* link.receive;
        const ms = performance.now() - sentAt;
        const kind = tally.hear(message, ms);
        if (kind === "echo") return ms;
        say(`Received ${STRAYS[kind]} (${count(message.length, "byte")})`);
      }
    });
    const listenFor = (time: Duration.DurationInput) =>
      Duration.isZero(Duration.decode(time)) ? Effect.void : Effect.timeoutOption(hearEcho, time);

    const pingOnce = Effect.suspend(() => {
      const message = tally.next();
      sentAt = performance.now();
      const miss = (why: string) =>
        Effect.suspend(() => {
          tally.giveUp();
          return show(`ping ${counts.sent}: ${why}`);
        });
      return Effect.raceFirst(hearEcho, Effect.zipRight(link.send(message), Effect.never)).pipe(
        Effect.timeout(timeout),
        Effect.flatMap((ms) => show(`ping ${counts.sent}: ${size} bytes in ${ms.toFixed(2)} ms`)),
        Effect.catchTags({
          TimeoutException: () => miss(`no echo within ${Duration.format(timeout)}`),
          UnconfirmedError: () => miss("the link restarted before it was acknowledged"),
        }),
      );
    });

    const pingAll = Effect.repeat(Effect.zipRight(pingOnce, listenFor(interval)), {
      until: () => counts.sent >= pings,
    });
    yield* Effect.onInterrupt(pingAll, () => Effect.ignore(summarise(given.line, tally, link, given.json)));
    yield* summarise(given.line, tally, link, given.json);
    if (counts.echoed === 0)
      return yield* new CliError({ message: "No ping was echoed. The peer must return each message" });
    const { lost, doubled, corrupt } = counts;
    if (lost + doubled + corrupt > 0) {
      return yield* new CliError({
        message: `Of ${count(pings, "ping")}, ${lost} lost, ${doubled} doubled, ${corrupt} corrupt`,
      });
    }
  }).pipe(Effect.scoped),
);
