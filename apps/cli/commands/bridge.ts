import { count } from "@ddcmp/codec/plain";
import {
  type Bridge,
  type BridgeReport,
  bridgeTimeout,
  brokerAddress,
  checkBridge,
  type FlowCounts,
  makeBridge,
  socketAddress,
} from "@ddcmp/gateway";
import { healthNews } from "@ddcmp/link";
import { SERVER_PARAMETERS, watchCertificates } from "@ddcmp/ready";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { CliError } from "../shared/cli-error.ts";
import { effectCommand } from "../shared/effect-command.ts";
import {
  choiceFlag,
  integerFlag,
  lineArgument,
  optionalArgument,
  switchFlag,
  textFlag,
  valueFlag,
} from "../shared/flags.ts";
import { KEEPALIVE_HELP, peerLinkFlags } from "../shared/link-flags.ts";
import { print, printJson, say } from "../shared/output.ts";
import { showProgress } from "../shared/progress.ts";
import { watchedLines, watchFlags } from "../shared/watch.ts";

const flags = {
  line: lineArgument,
  other: optionalArgument("OTHER-LINE", "The line to join it to"),
  socket: valueFlag(
    "socket",
    "ADDRESS",
    socketAddress,
    "Offer the messages to programs at a tcp, tcp-listen, udp or udp-listen address",
  ),
  framing: choiceFlag(
    "framing",
    "FORM",
    ["length", "lines", "raw"],
    "On the socket: length (default), lines or raw",
  ),
  mqtt: textFlag(
    "mqtt",
    "ADDRESS",
    "Relay the messages to a broker, as mqtt://HOST/TOPIC or mqtts://HOST/TOPIC",
  ),
  mqttCredentials: textFlag("mqtt-credentials", "FILE", "A file that holds USER:PASSWORD for the broker"),
  mqttCa: textFlag(
    "mqtt-ca",
    "FILE",
    "Who must have signed the broker's certificate (default: the system's list)",
  ),
  mqttCert: textFlag("mqtt-cert", "FILE", "A certificate to show to the broker, in PEM form"),
  mqttKey: textFlag("mqtt-key", "FILE", "The private key of --mqtt-cert"),
  acknowledge: choiceFlag(
    "ack",
    "WHEN",
    ["received", "delivered"],
    "Acknowledge a message when it is received (default), or only when it is delivered",
  ),
  maxSendSize: integerFlag(
    "max-send-size",
    1,
    16_383,
    "The longest message to take from the socket or broker",
  ),
  restartBoth: switchFlag("restart-both", "When one link restarts, restart the other too, as DECnet needs"),
  json: switchFlag("json", "Print the final counts as JSON"),
  ...peerLinkFlags,
  keepalive: valueFlag(
    "keepalive",
    "TIME",
    SERVER_PARAMETERS.keepalive,
    `${KEEPALIVE_HELP} (default: 10s with --mqtt, else off)`,
  ),
  ...watchFlags,
};

const usage = (message: string): CliError => new CliError({ message, exitCode: 2 });

const describeCounts = ({ delivered, inDoubt, dropped, repeated }: FlowCounts): string =>
  `${delivered} delivered, ${inDoubt} in doubt, ${dropped} dropped${repeated ? `, ${repeated} perhaps repeated` : ""}`;

const describe = ({ flows, restarts, brokenConnections }: BridgeReport): string =>
  [
    ...flows.map((flow) => `${flow.from} -> ${flow.to}: ${flow.taken} taken, ${describeCounts(flow)}`),
    count(restarts, "restart") +
      (brokenConnections > 0 ? `, ${count(brokenConnections, "broken connection")}` : ""),
  ].join("\n");

export default effectCommand(flags, (given) =>
  Effect.gen(function* () {
    const { other, socket, mqtt } = given;
    if ([other, socket, mqtt].filter((far) => far !== undefined).length !== 1)
      return yield* usage("Give a second line, or --socket ADDRESS, or --mqtt ADDRESS, but only one");
    if (given.restartBoth && other === undefined) return yield* usage("--restart-both needs two lines");
    // The address is not quoted, since it may hold a password.
    if (mqtt !== undefined && !brokerAddress.parse(mqtt))
      return yield* usage(`--mqtt must be ${brokerAddress.expected}`);
    const address = socket?.text ?? mqtt;
    if (address !== undefined)
      yield* Effect.mapError(checkBridge(address, given), ({ message }) => usage(message));

    for (const warning of yield* Effect.flatten(watchCertificates([given.mqttCert, given.mqttCa])))
      say(`warning: ${warning}`);

    const lines = yield* watchedLines(given);
    const line = yield* lines.open(given.line);
    const far = address ?? (yield* lines.open(other as string));
    let bridge: Bridge | undefined;
    // This runs after the bridge's own finalizers, when every message has its outcome.
    yield* Effect.addFinalizer(() => {
      const report = bridge?.report();
      if (report === undefined) return Effect.void;
      const printing = given.json ? printJson(report) : print(describe(report));
      return Effect.catchAll(printing, ({ message }) =>
        Effect.sync(() => say(`${describe(report)}\n${message}`)),
      );
    });
    bridge = yield* Effect.mapError(makeBridge(line, far, { ...given, notify: say }), (error) =>
      error.reason === "bad-settings" ? usage(error.message) : error,
    );
    for (const { name, healthChanges } of bridge.links)
      yield* Effect.forkScoped(
        Stream.runForEach(healthNews(healthChanges), ({ message }) =>
          Effect.sync(() => say(`${name}: ${message}`)),
        ),
      );
    const { report } = bridge;
    yield* showProgress(() => `-> ${report().flows.map(describeCounts).join("   <- ")}`);
    return yield* bridgeTimeout(bridge, given.timeout);
  }).pipe(Effect.scoped),
);
