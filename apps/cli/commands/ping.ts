import { type PingEvent, type PingResult, ping } from "@ddcmp/automation";
import { MAX_MESSAGE_SIZE } from "@ddcmp/codec";
import { count } from "@ddcmp/codec/plain";
import * as Effect from "effect/Effect";
import { CliError } from "../shared/cli-error.ts";
import { effectCommand } from "../shared/effect-command.ts";
import { integerFlag, lineArgument, switchFlag } from "../shared/flags.ts";
import { durationFlag, peerLinkFlags } from "../shared/link-flags.ts";
import { print, printJson, say } from "../shared/output.ts";
import { runLink } from "../shared/run-link.ts";
import { watchFlags } from "../shared/watch.ts";

const flags = {
  line: lineArgument,
  count: integerFlag("count", 1, 2 ** 32 - 1, "How many pings to send (default 10)"),
  size: integerFlag("size", 8, MAX_MESSAGE_SIZE, "The bytes in each, 8 to 16383 (default 64)"),
  interval: durationFlag("interval", "The pause after each echo (default 200ms)"),
  json: switchFlag("json", "Print only the summary, as JSON"),
  ...peerLinkFlags,
  timeout: durationFlag(
    "timeout",
    "How long to wait for each echo (default 10s), and for the start (default: for ever)",
  ),
  ...watchFlags,
};

const STRAYS = {
  late: "a late echo",
  doubled: "an echo that had come already",
  corrupt: "an echo with the wrong bytes",
  other: "a message that is no echo",
};

const describe = ({ roundTripMs, errors, ...counts }: PingResult): string => {
  const figures = Object.entries(counts).filter(([, amount], at) => at < 3 || amount > 0);
  const times = Object.entries(roundTripMs ?? {}).map(([name, ms]) => `${name} ${ms.toFixed(2)} ms`);
  return [
    figures.map(([name, amount]) => `${amount} ${name}`).join(", "),
    ...(times.length > 0 ? [`round trip: ${times.join(", ")}`] : []),
    `line errors: ${count(errors.damaged, "damaged frame")}, ${errors.retransmissions} resent, ` +
      `NAKs ${errors.naksSent} sent and ${errors.naksReceived} received, ` +
      `REPs ${errors.repsSent} sent and ${errors.repsReceived} received`,
  ].join("\n");
};

export default effectCommand(flags, (given) =>
  Effect.gen(function* () {
    const onEvent = (event: PingEvent) => {
      if (event._tag === "Stray")
        return Effect.sync(() => say(`Received ${STRAYS[event.kind]} (${count(event.size, "byte")})`));
      const fate = event._tag === "Missed" ? event.why : `${event.size} bytes in ${event.ms.toFixed(2)} ms`;
      return given.json ? Effect.void : print(`ping ${event.sequence}: ${fate}`);
    };
    const summarise = (result: PingResult) =>
      given.json ? printJson({ line: given.line, ...result }) : print(describe(result));
    const result = yield* ping(yield* runLink(given), {
      ...given,
      onEvent,
      onInterrupt: (soFar) => Effect.ignore(summarise(soFar)),
    });
    yield* summarise(result);
    const { sent, echoed, lost, doubled, corrupt } = result;
    if (echoed === 0)
      return yield* new CliError({ message: "No ping was echoed. The peer must return each message" });
    if (lost + doubled + corrupt > 0)
      return yield* new CliError({
        message: `Of ${count(sent, "ping")}, ${lost} lost, ${doubled} doubled, ${corrupt} corrupt`,
      });
  }).pipe(Effect.scoped),
);
