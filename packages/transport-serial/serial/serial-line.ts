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
  withPadding,
} from "@ddcmp/link";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as Option from "effect/Option";
import type * as Scope from "effect/Scope";
import { addressOf } from "../address.ts";
import { makeBackground } from "../device-line.ts";
import { chooseBackEnd } from "./back-end.ts";
import { LEAST_RATE, MOST_RATE, PortLine } from "./port-line.ts";

/** A serial port and how to use it. All but `path` are also the options of a `serial:` address. */
export interface SerialLineOptions extends Padding {
  /** The device, such as `/dev/ttyUSB0`, `COM3` or `/dev/cu.usbserial-A50285BI`. */
  readonly path: string;
  /** Bits a second. Default 9600. */
  readonly rate?: number;
  /** Default `none`. XON/XOFF cannot be used, since a frame may hold any byte. */
  readonly flow?: "none" | "rtscts";
  /** `ignore` takes carrier as present, for a three-wire cable. Default `dcd`, unless RTS is keyed. */
  readonly carrier?: "dcd" | "ignore";
  /** `turn` raises RTS only while sending, and `rs485` has Linux's RS-485 mode do that. Default `on`. */
  readonly rts?: "on" | "turn" | "rs485";
  /** How long a keyed RTS is on before the first byte. Default 0. */
  readonly lead?: Duration.DurationInput;
  /** How long a keyed RTS stays on after the last byte. Default 0. */
  readonly tail?: Duration.DurationInput;
  /** `ignore` drops our own frames from the input, on a two-wire bus that hears itself. Default `none`. */
  readonly echo?: "none" | "ignore";
}

const LONGEST_DELAY_MS = 2000;

const delay: AddressOption<number> = {
  expected: "a time of up to 2s, such as 5ms",
  parse: (text) => {
    const ms = Duration.toMillis(AddressOption.duration.parse(text) ?? Duration.infinity);
    return ms <= LONGEST_DELAY_MS ? ms : undefined;
  },
};

const OPTIONS = {
  rate: AddressOption.integer(LEAST_RATE, MOST_RATE),
  flow: AddressOption.choice("none", "rtscts"),
  carrier: AddressOption.choice("dcd", "ignore"),
  ...paddingOptions,
  rts: AddressOption.choice("on", "turn", "rs485"),
  lead: delay,
  tail: delay,
  echo: AddressOption.choice("none", "ignore"),
};

const check = (address: LineAddress) =>
  Effect.gen(function* () {
    const {
      rate = 9600,
      flow,
      carrier,
      rts = "on",
      lead,
      tail,
      echo,
      ...padding
    } = yield* readAddressOptions(address, OPTIONS);
    const { text, target: path } = address;
    if (!path || path.includes("\0"))
      return yield* badAddress(text, "it must name a device, as in serial:/dev/ttyUSB0 or serial:COM3");
    if (rts === "on" && (lead ?? tail) !== undefined)
      return yield* badAddress(
        text,
        "lead and tail are the delays of a keyed RTS; add rts=turn or rts=rs485",
      );
    if (rts === "rs485" && flow === "rtscts")
      return yield* badAddress(text, "rts=rs485 cannot wait for CTS; use rts=turn with flow=rtscts");
    const settings = {
      path,
      rate,
      rts,
      obeysCts: flow === "rtscts",
      // Where the ends key their transmitters, DCD comes and goes with every turn.
      ignoreCarrier: carrier === undefined ? rts !== "on" : carrier === "ignore",
      ignoreEcho: echo === "ignore",
      leadMs: lead ?? 0,
      tailMs: tail ?? 0,
    };
    return { settings, padding };
  });

const open = (address: LineAddress): Effect.Effect<Line, LineError, Scope.Scope> =>
  Effect.gen(function* () {
    const { settings, padding } = yield* check(address);
    const line = new PortLine(
      address.text,
      settings,
      yield* chooseBackEnd(settings.path),
      yield* makeBackground,
    );
    yield* line.open;
    return withPadding(line, padding);
  });

export const serialScheme: LineScheme = {
  scheme: "serial",
  usage: "serial:/dev/ttyUSB0?rate=9600",
  open,
  check,
};

/** What is no duration stays as it is, for the address's rules to refuse by name. */
const delayText = (given: Duration.DurationInput | undefined): unknown =>
  Option.match(Duration.decodeUnknown(given), {
    onNone: () => given,
    onSome: (duration) => `${Duration.toMillis(duration)}ms`,
  });

const make = ({
  path,
  lead,
  tail,
  ...options
}: SerialLineOptions): Effect.Effect<Line, LineError, Scope.Scope> =>
  open(addressOf("serial", path, { ...options, lead: delayText(lead), tail: delayText(tail) }));

/**
 * An asynchronous line on a local serial port. It runs under Node on Linux, Windows and macOS, and under Bun and
 * Deno on Linux.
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
