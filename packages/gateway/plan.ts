import { MAX_MESSAGE_SIZE } from "@ddcmp/codec";
import { type Line, Station, type StationSettings } from "@ddcmp/link";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import type { BridgeOptions } from "./bridge.ts";
import { type BridgeError, badSettings } from "./errors.ts";
import { type BrokerAddress, brokerAddress } from "./mqtt/broker-address.ts";
import { checkBroker } from "./mqtt/mqtt-end.ts";
import { FRAMINGS } from "./socket/framing.ts";
import { type SocketAddress, socketAddress } from "./socket/socket-address.ts";

const DEFAULT_WINDOW = 7;
const DEFAULT_PATIENCE = "5 seconds";

/**
 * For a link whose health others rely on. Without one, an idle link whose peer has died shows as up for ever.
 *
 * @internal
 */
export const RELAY_KEEPALIVE: Duration.Duration = Duration.seconds(10);

export type FarEnd = Line | SocketAddress | BrokerAddress;

/** A bridge's options, once they are known to fit together. */
export interface Plan {
  readonly far: FarEnd;
  readonly settings: Partial<StationSettings> & Pick<StationSettings, "window">;
  readonly patienceMs: number;
}

const readAddress = (text: string): SocketAddress | BrokerAddress => {
  const kind = /^mqtt/i.test(text) ? brokerAddress : socketAddress;
  const address = kind.parse(text);
  if (address !== undefined) return address;
  const mayHoldPassword = kind === brokerAddress || text.includes("@");
  throw new RangeError(
    `The address must be ${kind.expected}${mayHoldPassword ? "" : `, not ${JSON.stringify(text)}`}`,
  );
};

const findMisfit = (far: FarEnd, options: BridgeOptions): string | undefined => {
  const { framing, maxSendSize: size, mqttCredentials, mqttCa, mqttCert, mqttKey } = options;
  const kind = "kind" in far ? far.kind : "line";
  if (options.restartBoth && kind !== "line") return "Restarting both links needs two lines";
  if (framing !== undefined && !Object.hasOwn(FRAMINGS, framing))
    return `The framing must be one of ${Object.keys(FRAMINGS).join(", ")}, not ${JSON.stringify(framing)}`;
  if (framing !== undefined && (kind === "line" || kind === "mqtt")) return "A framing needs a socket";
  if (size !== undefined && kind === "line") return "A limit on the size to send needs a socket or a broker";
  if (size !== undefined && !(Number.isInteger(size) && size >= 1 && size <= MAX_MESSAGE_SIZE))
    return `maxSendSize must be a whole number from 1 to ${MAX_MESSAGE_SIZE}, not ${size}`;
  if (kind !== "mqtt" && (mqttCredentials ?? mqttCa ?? mqttCert ?? mqttKey) !== undefined)
    return "The files for MQTT need a broker";
  return kind === "mqtt" && options.acknowledge === "received"
    ? "With a broker, a message is always acknowledged when it has been delivered"
    : undefined;
};

const toMillis = (time: Duration.DurationInput | undefined): number | undefined =>
  time === undefined ? undefined : Duration.toMillis(time);

const readPlan = (given: Line | string, options: BridgeOptions): Plan => {
  const far = typeof given === "string" ? readAddress(given) : given;
  const misfit = findMisfit(far, options);
  if (misfit !== undefined) throw new RangeError(misfit);
  const isBroker = "kind" in far && far.kind === "mqtt";
  const settings = {
    window: options.window ?? DEFAULT_WINDOW,
    replyTimerMs: toMillis(options.replyTimer),
    nudgeMs: toMillis(options.nudge),
    keepaliveMs: toMillis(options.keepalive ?? (isBroker ? RELAY_KEEPALIVE : undefined)),
    earlyRep: true,
    acknowledge: isBroker ? "delivered" : options.acknowledge,
  } as const;
  // It throws for a setting that is out of range.
  new Station(settings);
  return { far, settings, patienceMs: Duration.toMillis(options.patience ?? DEFAULT_PATIENCE) };
};

export const makePlan = (far: Line | string, options: BridgeOptions): Effect.Effect<Plan, BridgeError> =>
  Effect.tap(
    Effect.try({
      try: () => readPlan(far, options),
      catch: (error) => badSettings((error as Error).message),
    }),
    ({ far }) => ("kind" in far && far.kind === "mqtt" ? checkBroker(far, options) : Effect.void),
  );

/** Fails as `makeBridge` would for a bad address, option or file, but opens no socket. */
export const checkBridge = (far: string, options: BridgeOptions = {}): Effect.Effect<void, BridgeError> =>
  Effect.asVoid(makePlan(far, options));
