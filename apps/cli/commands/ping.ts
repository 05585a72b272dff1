import { type PingEvent, type PingResult, ping } from "@ddcmp/automation";
import { MAX_MESSAGE_SIZE } from "@ddcmp/codec";
import { count } from "@ddcmp/codec/plain";
import { type MopLoopEvent, type MopLoopResult, mopLoop } from "@ddcmp/mop";
import * as Effect from "effect/Effect";
import { openTarget, targetFlags } from "../mop/target.ts";
import { CliError } from "../shared/cli-error.ts";
import { effectCommand } from "../shared/effect-command.ts";
import { type Given, integerFlag, switchFlag } from "../shared/flags.ts";
import { durationFlag, peerLinkFlags } from "../shared/link-flags.ts";
import { print, printJson, say } from "../shared/output.ts";
import { runLink } from "../shared/run-link.ts";

const flags = {
  count: integerFlag("count", 1, 2 ** 32 - 1, "How many pings to send (default 10)"),
  size: integerFlag("size", 8, MAX_MESSAGE_SIZE, "The bytes in each, 8 to 16383 (default 64)"),
  interval: durationFlag("interval", "The pause after each echo (default 200ms)"),
  json: switchFlag("json", "Print only the summary, as JSON"),
  ...peerLinkFlags,
  timeout: durationFlag(
    "timeout",
    "How long to wait for each echo (default 10s; 3s with --mop), and for the start (default: for ever)",
  ),
  mop: switchFlag("mop", "Use MOP's loop test, in maintenance mode. Only this can use --server"),
  ...targetFlags,
};

const STRAYS = {
  late: "a late echo",
  doubled: "an echo that had come already",
  corrupt: "an echo with the wrong bytes",
  other: "a message that is no echo",
};

const describeErrors = (errors: PingResult["errors"]): string =>
  `line errors: ${count(errors.damaged, "damaged frame")}, ${errors.retransmissions} resent, ` +
  `NAKs ${errors.naksSent} sent and ${errors.naksReceived} received, ` +
  `REPs ${errors.repsSent} sent and ${errors.repsReceived} received`;

const describe = (result: PingResult | MopLoopResult): string => {
  const figures = Object.entries(result).filter(
    ([, amount], at) => typeof amount === "number" && (at < 3 || amount > 0),
  );
  const times = Object.entries(result.roundTripMs ?? {}).map(([name, ms]) => `${name} ${ms.toFixed(2)} ms`);
  return [
    figures.map(([name, amount]) => `${amount} ${name}`).join(", "),
    ...(times.length > 0 ? [`round trip: ${times.join(", ")}`] : []),
    ...("errors" in result ? [describeErrors(result.errors)] : []),
  ].join("\n");
};

const findMisuse = (given: Given<typeof flags>): string | undefined => {
  const { mop, window, replyTimer, nudge, keepalive, server, link, tls, tlsCa, tlsCert, tlsKey } = given;
  if (mop && (window ?? replyTimer ?? nudge ?? keepalive) !== undefined)
    return "--window, --reply-timer, --nudge and --keepalive do nothing in maintenance mode, which --mop uses";
  if (!mop && (tls || (server ?? link ?? tlsCa ?? tlsCert ?? tlsKey) !== undefined))
    return "Only ping --mop can use a server's link";
  return mop || given.line !== undefined ? undefined : "LINE is missing. Usage: ddcmp ping LINE [flags]";
};

export default effectCommand(flags, (given) =>
  Effect.gen(function* () {
    const misuse = findMisuse(given);
    if (misuse !== undefined) return yield* new CliError({ message: misuse, exitCode: 2 });
    const onEvent = (event: PingEvent | MopLoopEvent) => {
      if (event._tag === "Notice") return Effect.sync(() => say(event.message));
      if (event._tag === "Stray")
        return Effect.sync(() => say(`Received ${STRAYS[event.kind]} (${count(event.size, "byte")})`));
      const fate = event._tag === "Missed" ? event.why : `${event.size} bytes in ${event.ms.toFixed(2)} ms`;
      return given.json ? Effect.void : print(`ping ${event.sequence}: ${fate}`);
    };
    const target = given.mop ? yield* openTarget(given) : undefined;
    const line = target?.name ?? (given.line as string);
    const summarise = (result: PingResult | MopLoopResult) =>
      given.json ? printJson({ line, ...result }) : print(describe(result));
    const onInterrupt = (soFar: PingResult | MopLoopResult) => Effect.ignore(summarise(soFar));
    const options = { ...given, onEvent, onInterrupt };
    const result = target
      ? yield* mopLoop(target.link, options)
      : yield* ping(yield* runLink({ ...given, line }), options);
    yield* summarise(result);
    const { sent, echoed, lost, doubled, corrupt } = result;
    if (echoed === 0) {
      const need = given.mop ? "be in maintenance mode, and answer Loop Data" : "return each message";
      return yield* new CliError({ message: `No ping was echoed. The peer must ${need}` });
    }
    if (lost + doubled + corrupt > 0)
      return yield* new CliError({
        message: `Of ${count(sent, "ping")}, ${lost} lost, ${doubled} doubled, ${corrupt} corrupt`,
      });
  }).pipe(Effect.scoped),
);
