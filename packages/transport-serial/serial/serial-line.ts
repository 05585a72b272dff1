import {
  AddressOption,
  badAddress,
  Line,
  type LineAddress,
  type LineError,
  type LineScheme,
  type Padding,
  paddingOptions,
  readAddressOptions,
  Timers,
  withPadding,
} from "@ddcmp/link";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import type * as Scope from "effect/Scope";
import { addressOf } from "../address.ts";
import { acquireLibc } from "../system/native-libc.ts";
import { LEAST_RATE, MOST_RATE, TtyLine } from "./tty-line.ts";

/** A serial port and how to use it. All but `path` are also the options of a `serial:` address. */
export interface SerialLineOptions extends Padding {
  /** The device, such as `/dev/ttyUSB0`. */
  readonly path: string;
  /** Bits a second. Default 9600. */
  readonly rate?: number;
  /** Default `none`. XON/XOFF cannot be used, since a frame may hold any byte. */
  readonly flow?: "none" | "rtscts";
  /** `ignore` takes carrier as present, for a three-wire cable. Default `dcd`. */
  readonly carrier?: "dcd" | "ignore";
}

const OPTIONS = {
  rate: AddressOption.integer(LEAST_RATE, MOST_RATE),
  flow: AddressOption.choice("none", "rtscts"),
  carrier: AddressOption.choice("dcd", "ignore"),
  ...paddingOptions,
};

const check = (address: LineAddress) =>
  Effect.gen(function* () {
    const { rate = 9600, flow, carrier, ...padding } = yield* readAddressOptions(address, OPTIONS);
    const path = address.target;
    if (!path || path.includes("\0"))
      return yield* badAddress(address.text, "it must name a device, as in serial:/dev/ttyUSB0");
    const settings = { path, rate, rtscts: flow === "rtscts", ignoreCarrier: carrier === "ignore" };
    return { settings, padding };
  });

const open = (address: LineAddress): Effect.Effect<Line, LineError, Scope.Scope> =>
  Effect.gen(function* () {
    const { settings, padding } = yield* check(address);
    const line = new TtyLine(address.text, settings, yield* acquireLibc(settings.path), yield* Timers.make);
    yield* line.open;
    return withPadding(line, padding);
  });

export const serialScheme: LineScheme = {
  scheme: "serial",
  usage: "serial:/dev/ttyUSB0?rate=9600",
  open,
  check,
};

const make = ({ path, ...options }: SerialLineOptions): Effect.Effect<Line, LineError, Scope.Scope> =>
  open(addressOf("serial", path, options));

/**
 * An asynchronous line on a local serial port. It needs Bun or Deno on Linux.
 *
 * @example
 * const link = Link.layer().pipe(Layer.provide(SerialLine.layer({ path: "/dev/ttyUSB0", rate: 9600 })));
 */
export const SerialLine = {
  /** Opens the port until the scope closes. */
  make,
  /** As `make`, as a layer. */
  layer: (options: SerialLineOptions): Layer.Layer<Line, LineError> => Layer.scoped(Line, make(options)),
};
