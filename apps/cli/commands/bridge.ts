import { Station } from "@ddcmp/link";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import type { FlowCounts } from "../automation/bridge/flow.ts";
import { type Bridge, type BridgeReport, makeBridge } from "../automation/bridge/make-bridge.ts";
import { socketAddress } from "../automation/bridge/socket-address.ts";
import { CliError } from "../shared/cli-error.ts";
import { effectCommand } from "../shared/effect-command.ts";
import { lineArgument, optionalArgument, switchFlag, valueFlag } from "../shared/flags.ts";
import { peerLinkFlags } from "../shared/link-flags.ts";
import { print, printJson, say } from "../shared/output.ts";
import { showProgress } from "../shared/progress.ts";
import { untilStalled } from "../shared/stall.ts";
import { watchedLines, watchFlags } from "../shared/watch.ts";
import { count } from "../shared/words.ts";

const USAGE_EXIT_CODE = 2;

const flags = {
  line: lineArgument,
  other: optionalArgument("OTHER-LINE", "The line to join it to"),
  socket: valueFlag(
    "socket",
    "ADDRESS",
    socketAddress,
    "Offer the messages to programs at a tcp, tcp-listen, udp or udp-listen address",
  ),
  restartBoth: switchFlag("restart-both", "When one link restarts, restart the other too, as DECnet needs"),
  json: switchFlag("json", "Print the final counts as JSON"),
  ...peerLinkFlags,
  ...watchFlags,
};

const usage = (message: string): CliError => new CliError({ message, exitCode: USAGE_EXIT_CODE });

const describeCounts = ({ delivered, inDoubt, dropped }: FlowCounts): string =>
  `${delivered} delivered, ${inDoubt} in doubt, ${dropped} dropped`;

const describe = ({ flows, restarts, brokenConnections }: BridgeReport): string =>
  [
    ...flows.map((flow) => `${flow.from} -> ${flow.to}: ${flow.taken} taken, ${describeCounts(flow)}`),
    count(restarts, "restart") +
      (brokenConnections > 0 ? `, ${count(brokenConnections, "broken connection")}` : ""),
  ].join("\n");

/** Fails once a link has been down, or a flow's messages have stood still, for the whole timeout. */
const giveUp = (
  { links, flows }: Bridge,
  timeout: Duration.Duration | undefined,
): Effect.Effect<never, CliError> => {
  const after = (progress: () => number | undefined, complaint: (time: string) => string) =>
    Effect.flatMap(
      untilStalled(timeout, progress),
      () => new CliError({ message: complaint(Duration.format(timeout ?? 0)) }),
    );
  return [
    ...links.map(({ driver, options }) =>
      after(
        () => (driver.state === "running" ? undefined : 0),
        (time) =>
          `The link on ${options.name} did not start within ${time}: ${driver.status().diagnosis?.message ?? "it is halted"}`,
      ),
    ),
    ...flows.map((flow) =>
      after(
        () => (flow.held === 0 ? undefined : flow.counts.delivered),
        (time) => `No message could be delivered to ${flow.counts.to} for ${time}`,
      ),
    ),
  ].reduce((first, next) => Effect.raceFirst(first, next));
};

export default effectCommand(flags, (given) =>
  Effect.gen(function* () {
    const { socket, restartBoth, window, replyTimer, nudge } = given;
    const other = given.other;
    if ((other === undefined) === (socket === undefined)) {
      return yield* usage("Give a second line, or --socket ADDRESS, but not both");
    }
    if (restartBoth && socket !== undefined) return yield* usage("--restart-both needs two lines");
    const settings = {
      window,
      replyTimerMs: replyTimer && Duration.toMillis(replyTimer),
      nudgeMs: nudge && Duration.toMillis(nudge),
      earlyRep: true,
    };
    yield* Effect.try({
      try: () => new Station(settings),
      catch: (error) => usage((error as RangeError).message),
    });

    const lines = yield* watchedLines(given);
    const line = yield* lines.open(given.line);
    const far = socket ?? (yield* lines.open(other as string));
    let made: Bridge | undefined;
    // This runs after the bridge's own finalizers, when every message has its outcome.
    yield* Effect.addFinalizer(() => {
      const report = made?.report();
      return report === undefined
        ? Effect.void
        : Effect.ignore(given.json ? printJson(report) : print(describe(report)));
    });
    made = yield* makeBridge(line, far, { settings, restartBoth, notify: say });
    const { flows } = made;
    yield* showProgress(
      () => `-> ${describeCounts(flows[0].counts)}   <- ${describeCounts(flows[1].counts)}`,
    );
    return yield* giveUp(made, given.timeout);
  }).pipe(Effect.scoped),
);
