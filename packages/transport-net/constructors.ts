import { Line, type LineAddress, type LineError, type Padding } from "@ddcmp/link";
import type * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import type * as Scope from "effect/Scope";
import type { NetLine } from "./endpoint.ts";
import { openRfc2217, openTcp, openTcpListener, openTelnet, openUdp } from "./schemes.ts";

/** The two ways to get one kind of network line. @internal */
export interface NetLineConstructors<Options> {
  /** Opens the line, until the scope closes. */
  readonly make: (options: Options) => Effect.Effect<NetLine, LineError, Scope.Scope>;
  /** As `make`, as a layer that provides `Line`. */
  readonly layer: (options: Options) => Layer.Layer<Line, LineError>;
}

interface StreamOptions extends Padding {
  /** The rate of a serial port at the far end, in bits a second. Frames are sent no faster. */
  readonly rate?: number;
}

interface Dialling {
  /** The peer, as `HOST:PORT`. */
  readonly dial: string;
}

interface Listening {
  /** `HOST:PORT`, or a port on loopback. Port 0 takes a free one. */
  readonly listen: string | number;
}

/** A TCP line dials, listens, or does both. */
export type TcpLineOptions = StreamOptions &
  ((Dialling & Partial<Listening>) | (Listening & Partial<Dialling>));

/** A Telnet line dials, and may listen too. */
export type TelnetLineOptions = StreamOptions & Dialling & Partial<Listening>;

/** The settings of a terminal server's port. The rate is 9600 unless given. */
export interface Rfc2217LineOptions extends StreamOptions, Dialling {
  /** `ignore` suits a three-wire cable. Default `dcd`. */
  readonly carrier?: "dcd" | "ignore";
  /** Default `none`. */
  readonly flow?: "none" | "rtscts";
}

/** The two ends of a UDP line. */
export interface UdpLineOptions extends Listening {
  /** `HOST:PORT`. Datagrams from anywhere else are ignored. */
  readonly peer: string;
  /** The peer's name is always followed when it moves. With `port`, so is the port that it sends from. Default `name`. */
  readonly follow?: "name" | "port";
}

/** Options go by way of an address, so that both forms are checked alike and the line has a name. */
const toAddress = (scheme: string, target: string | number | undefined, values: object): LineAddress => {
  const given = Object.entries(values).filter(([, value]) => value !== undefined);
  const query = given.map(([name, value], index) => `${index === 0 ? "?" : "&"}${name}=${value}`).join("");
  const options = new Map(given.map(([name, value]) => [name, String(value)]));
  return { text: `${scheme}://${target ?? ""}${query}`, scheme, target: String(target ?? ""), options };
};

const constructors = <Options>(make: NetLineConstructors<Options>["make"]): NetLineConstructors<Options> => ({
  make,
  layer: (options) => Layer.scoped(Line, make(options)),
});

/**
 * Bare DDCMP over TCP, as SIMH and PyDECnet speak it.
 *
 * @example
 * const link = Link.layer().pipe(Layer.provide(TcpLine.layer({ dial: "127.0.0.1:7001" })));
 */
export const TcpLine: NetLineConstructors<TcpLineOptions> = constructors(({ dial, listen, ...options }) =>
  dial === undefined
    ? openTcpListener(toAddress("tcp-listen", listen, options))
    : openTcp(toAddress("tcp", dial, { listen, ...options })),
);

/** One frame a datagram: `UdpLine.layer({ peer: "127.0.0.1:7001", listen: 7002 })`. */
export const UdpLine: NetLineConstructors<UdpLineOptions> = constructors(({ peer, ...options }) =>
  openUdp(toAddress("udp", peer, options)),
);

/** A terminal server's port by Telnet: `TelnetLine.layer({ dial: "127.0.0.1:2001" })`. */
export const TelnetLine: NetLineConstructors<TelnetLineOptions> = constructors(({ dial, ...options }) =>
  openTelnet(toAddress("telnet", dial, options)),
);

/** A terminal server's port with its rate, DTR and DCD: `Rfc2217Line.layer({ dial: "127.0.0.1:2001" })`. */
export const Rfc2217Line: NetLineConstructors<Rfc2217LineOptions> = constructors(({ dial, ...options }) =>
  openRfc2217(toAddress("rfc2217", dial, options)),
);
