import {
  AddressOption,
  type AddressOptions,
  badAddress,
  type Line,
  type LineAddress,
  LineError,
  type LineMode,
  type LineScheme,
  paddingOptions,
  readAddressOptions,
  Timers,
  withPadding,
} from "@ddcmp/link";
import * as Effect from "effect/Effect";
import * as Equal from "effect/Equal";
import * as Exit from "effect/Exit";
import * as Scope from "effect/Scope";
import { Bus } from "./bus.ts";
import { Cable, SIDES, type Side } from "./cable.ts";
import { MAX_BURST_LENGTH } from "./conditions.ts";

/** These belong to the cable, so either end may give them. */
const CABLE_OPTIONS = {
  rate: AddressOption.integer(1, 1_000_000_000),
  delay: AddressOption.duration,
  turnaround: AddressOption.duration,
  ber: AddressOption.probability,
  loss: AddressOption.probability,
  burst: AddressOption.probability,
  "burst-length": AddressOption.integer(1, MAX_BURST_LENGTH),
  "byte-loss": AddressOption.probability,
  "byte-insertion": AddressOption.probability,
  seed: AddressOption.integer(0, 2 ** 32 - 1),
  "null-modem": AddressOption.flag,
  bus: AddressOption.flag,
};
const OPTIONS = { ...CABLE_OPTIONS, mode: AddressOption.choice("sync", "async"), ...paddingOptions };

type CableOptions = AddressOptions<typeof CABLE_OPTIONS>;

interface SharedCable {
  readonly cable: Cable | Bus;
  readonly scope: Scope.CloseableScope;
  /** The ends of a cable, or the stations of a bus. */
  readonly taken: Set<Side | symbol>;
  given: CableOptions;
}

const check = (address: LineAddress): Effect.Effect<AddressOptions<typeof OPTIONS>, LineError> =>
  address.target === ""
    ? badAddress(address.text, "the cable needs a name, as in sim:test")
    : readAddressOptions(address, OPTIONS);

const makeShared = (bus = false): Effect.Effect<SharedCable> =>
  Effect.gen(function* () {
    const scope = yield* Scope.make();
    const timers = yield* Scope.extend(Timers.make, scope);
    return { cable: bus ? new Bus(timers) : new Cable(timers), scope, taken: new Set(), given: { bus } };
  });

/** Plugs a line into a free place, if there is one. */
const plug = ({ cable, taken }: SharedCable, name: string, mode: LineMode) => {
  if (cable instanceof Bus) return { place: Symbol(), ...cable.plug(name, mode) };
  const place = SIDES.find((side) => !taken.has(side));
  return place && { place, line: cable.plug(place, name, mode), unplug: () => {} };
};

/** Applies the options that the cable does not have yet, so that reopening an end disturbs nothing. */
const addOptions = (shared: SharedCable, address: LineAddress, options: CableOptions) =>
  Effect.gen(function* () {
    const names = Object.keys(options) as Array<keyof CableOptions>;
    const clash = names.find(
      (name) => name in shared.given && !Equal.equals(options[name], shared.given[name]),
    );
    if (options["null-modem"] && shared.given.bus)
      return yield* badAddress(address.text, "a bus cannot be a null modem");
    if (clash === "bus")
      return yield* badAddress(address.text, "the first to open a cable says whether it is a bus");
    if (clash !== undefined) return yield* badAddress(address.text, `the cable already has another ${clash}`);
    const added: CableOptions = Object.fromEntries(
      names.filter((name) => !(name in shared.given)).map((name) => [name, options[name]]),
    );
    yield* shared.cable.setConditions({
      ...added,
      burstLength: added["burst-length"],
      byteLoss: added["byte-loss"],
      byteInsertion: added["byte-insertion"],
    });
    if (added.seed !== undefined) shared.cable.setSeed(added.seed);
    if (added["null-modem"] !== undefined && shared.cable instanceof Cable)
      shared.cable.setNullModem(added["null-modem"]);
    shared.given = { ...shared.given, ...added };
  });

/** Makes the `sim:` scheme. The users of a name share a cable or a bus, which lasts until all have closed it. */
export const makeSimSchemes: Effect.Effect<ReadonlyArray<LineScheme>> = Effect.sync(() => {
  const cables = new Map<string, SharedCable>();
  const alone = Effect.unsafeMakeSemaphore(1).withPermits(1);

  const dropIfUnused = (name: string, shared: SharedCable): Effect.Effect<void> =>
    Effect.suspend(() => {
      if (shared.taken.size > 0) return Effect.void;
      cables.delete(name);
      return Scope.close(shared.scope, Exit.void);
    });

  const takeEnd = (address: LineAddress) =>
    Effect.gen(function* () {
      const name = address.target;
      const { mode = "sync", syn, fill, ...options } = yield* check(address);
      const shared = cables.get(name) ?? (yield* makeShared(options.bus));
      const end = plug(shared, address.text, mode);
      if (end === undefined) {
        return yield* new LineError({ reason: "in-use", message: `Both ends of sim:${name} are in use` });
      }
      const leave = Effect.suspend(() => {
        end.unplug();
        shared.taken.delete(end.place);
        return dropIfUnused(name, shared);
      });
      yield* Effect.onError(addOptions(shared, address, options), () => leave);
      cables.set(name, shared);
      shared.taken.add(end.place);
      const line = withPadding(end.line, { syn, fill });
      const release = Effect.zipRight(line.setDtr(false), leave);
      return { line, release };
    });

  const open = (address: LineAddress): Effect.Effect<Line, LineError, Scope.Scope> =>
    Effect.map(
      Effect.acquireRelease(alone(takeEnd(address)), ({ release }) => alone(release)),
      ({ line }) => line,
    );

  return [{ scheme: "sim", usage: "sim:NAME", open, check }];
});
