import {
  AddressOption,
  badAddress,
  type LineAddress,
  type LineError,
  type LineScheme,
  paddingOptions,
  readAddressOptions,
} from "@ddcmp/link";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { localEndpoint, type NetLine, peerEndpoint, readTarget, showEndpoint } from "./endpoint.ts";
import type { MakeDialect } from "./stream/dialect.ts";
import { RawDialect } from "./stream/raw-dialect.ts";
import { MAX_RATE, openStreamLine } from "./stream/stream-line.ts";
import { ComPortDialect } from "./telnet/com-port-dialect.ts";
import { TelnetDialect } from "./telnet/telnet-dialect.ts";
import { openUdpLine } from "./udp.ts";

export type OpenNetLine = (address: LineAddress) => Effect.Effect<NetLine, LineError, Scope.Scope>;

const DEFAULT_PORT_RATE = 9600;
const STREAM_OPTIONS = { rate: AddressOption.integer(1, MAX_RATE), ...paddingOptions };
const COM_PORT_OPTIONS = {
  ...STREAM_OPTIONS,
  carrier: AddressOption.choice("dcd", "ignore"),
  flow: AddressOption.choice("none", "rtscts"),
};
const UDP_OPTIONS = { listen: localEndpoint, follow: AddressOption.choice("name", "port") };

type ReadPlan = (address: LineAddress) => Effect.Effect<Parameters<typeof openStreamLine>[0], LineError>;

const opener =
  (read: ReadPlan): OpenNetLine =>
  (address) =>
    Effect.flatMap(read(address), openStreamLine);

const readDialling =
  (makeDialect: MakeDialect): ReadPlan =>
  (address) =>
    Effect.gen(function* () {
      const dial = yield* readTarget(address, peerEndpoint);
      const options = yield* readAddressOptions(address, { listen: localEndpoint, ...STREAM_OPTIONS });
      if (options.listen !== undefined && showEndpoint(options.listen) === showEndpoint(dial)) {
        return yield* badAddress(
          address.text,
          "it would dial itself; listen must be another port than the peer's",
        );
      }
      return { ...options, name: address.text, dial, makeDialect };
    });

const makeRaw: MakeDialect = (host) => new RawDialect(host);

const readTcp = readDialling(makeRaw);

const readTelnet = readDialling((host) => new TelnetDialect(host));

const readTcpListener: ReadPlan = (address) =>
  Effect.gen(function* () {
    const listen = yield* readTarget(address, localEndpoint);
    const options = yield* readAddressOptions(address, STREAM_OPTIONS);
    return { ...options, name: address.text, listen, makeDialect: makeRaw };
  });

const readRfc2217: ReadPlan = (address) =>
  Effect.gen(function* () {
    const dial = yield* readTarget(address, peerEndpoint);
    const { carrier, flow, ...options } = yield* readAddressOptions(address, COM_PORT_OPTIONS);
    const port = { ignoreCarrier: carrier === "ignore", rtsCts: flow === "rtscts" };
    return {
      rate: DEFAULT_PORT_RATE,
      ...options,
      name: address.text,
      dial,
      controlsPort: true,
      makeDialect: (host, timers, rate = DEFAULT_PORT_RATE) =>
        new ComPortDialect(host, timers, { ...port, rate }),
    };
  });

const readUdp = (address: LineAddress) =>
  Effect.gen(function* () {
    const peer = yield* readTarget(address, peerEndpoint);
    const { listen, follow } = yield* readAddressOptions(address, UDP_OPTIONS);
    if (listen === undefined) {
      return yield* badAddress(
        address.text,
        "udp needs ?listen=HOST:PORT, the address that the peer sends to",
      );
    }
    return { peer, listen, followsPort: follow === "port" };
  });

export const openTcp: OpenNetLine = opener(readTcp);
export const openTelnet: OpenNetLine = opener(readTelnet);
export const openTcpListener: OpenNetLine = opener(readTcpListener);
export const openRfc2217: OpenNetLine = opener(readRfc2217);
export const openUdp: OpenNetLine = (address) =>
  Effect.flatMap(readUdp(address), ({ peer, listen, followsPort }) =>
    openUdpLine(address.text, peer, listen, followsPort),
  );

/** The `tcp`, `tcp-listen`, `udp`, `telnet` and `rfc2217` schemes, for `Lines.fromSchemes`. */
export const netSchemes: ReadonlyArray<LineScheme> = [
  { scheme: "tcp", usage: "tcp://HOST:PORT", open: openTcp, check: readTcp },
  { scheme: "tcp-listen", usage: "tcp-listen://HOST:PORT", open: openTcpListener, check: readTcpListener },
  { scheme: "udp", usage: "udp://HOST:PORT?listen=HOST:PORT", open: openUdp, check: readUdp },
  { scheme: "telnet", usage: "telnet://HOST:PORT", open: openTelnet, check: readTelnet },
  { scheme: "rfc2217", usage: "rfc2217://HOST:PORT", open: openRfc2217, check: readRfc2217 },
];
