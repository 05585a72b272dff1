import {
  AddressOption,
  badAddress,
  Line,
  type LineAddress,
  type LineError,
  type LineScheme,
  readAddressOptions,
} from "@ddcmp/link";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import type * as Scope from "effect/Scope";
import { addressOf } from "../address.ts";
import { makeBackground } from "../device-line.ts";
import { C } from "../system/abi.ts";
import { acquireLibc } from "../system/native-libc.ts";
import type { FramerSettings } from "./packets.ts";
import { findRateFault, MOST_RATE, SocketLine } from "./socket-line.ts";

/** A framer and how to run it. All but `interface` are also the options of a `framer:` address. */
export interface FramerLineOptions {
  /** The network interface that the framer appears as. */
  readonly interface: string;
  /** Bits a second. On an external clock, the rate that the framer measures replaces it. Default 9600. */
  readonly rate?: number;
  /** Whether a modem or the framer supplies the RS-232 clock. Default `external`. */
  readonly clock?: "external" | "internal";
  /** The connector: `coax` is DEC's integral modem. Default `rs232`. */
  readonly port?: "rs232" | "coax";
  /** Frame as a DMC11 (DDCMP 3.03) needs. Default false. */
  readonly dmc?: boolean;
  /** Loop back inside the framer, to check it without a cable. Default false. */
  readonly loopback?: boolean;
}

const OPTIONS = {
  rate: AddressOption.integer(1, MOST_RATE),
  clock: AddressOption.choice("external", "internal"),
  port: AddressOption.choice("rs232", "coax"),
  dmc: AddressOption.flag,
  loopback: AddressOption.flag,
};

const DEFAULTS: FramerSettings = {
  rate: 9600,
  clock: "external",
  port: "rs232",
  dmc: false,
  loopback: false,
};

const isInterfaceName = (name: string): boolean =>
  /^[^\s/:\0]+$/.test(name) && new TextEncoder().encode(name).length < C.IFNAMSIZ;

const check = (address: LineAddress): Effect.Effect<FramerSettings, LineError> =>
  Effect.gen(function* () {
    const { text, target } = address;
    const settings = { ...DEFAULTS, ...(yield* readAddressOptions(address, OPTIONS)) };
    const fault = isInterfaceName(target)
      ? findRateFault(settings)
      : "it must name a network interface, as in framer:eth1";
    return fault === undefined ? settings : yield* badAddress(text, fault);
  });

const open = (address: LineAddress): Effect.Effect<Line, LineError, Scope.Scope> =>
  Effect.gen(function* () {
    const { text, target } = address;
    const settings = yield* check(address);
    const line = new SocketLine(text, target, settings, yield* acquireLibc(target), yield* makeBackground);
    yield* line.open;
    return line;
  });

export const framerScheme: LineScheme = { scheme: "framer", usage: "framer:IFACE?rate=56000", open, check };

const make = ({
  interface: name,
  ...options
}: FramerLineOptions): Effect.Effect<Line, LineError, Scope.Scope> =>
  open(addressOf("framer", name ?? "", options));

/**
 * A synchronous line on Paul Koning's USB DDCMP framer. It needs Bun or Deno on Linux, and `CAP_NET_RAW`.
 *
 * @example
 * const line = FramerLine.layer({ interface: "eth1", rate: 56_000, clock: "internal" });
 */
export const FramerLine = {
  /** Opens the framer until the scope closes. */
  make,
  /** As `make`, as a layer. */
  layer: (options: FramerLineOptions): Layer.Layer<Line, LineError> => Layer.scoped(Line, make(options)),
};
