import {
  AddressOption,
  type AddressOptions,
  badAddress,
  type Line,
  type LineAddress,
  LineError,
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
import { Cable, SIDES, type Side } from "./cable.ts";
import { MAX_BURST_LENGTH } from "./conditions.ts";

/** These belong to the cable, so either end may give them. */
const CABLE_OPTIONS = {
  rate: AddressOption.integer(1, 1_000_000_000),
  delay: AddressOption.duration,
  ber: AddressOption.probability,
  loss: AddressOption.probability,
  burst: AddressOption.probability,
  "burst-length": AddressOption.integer(1, MAX_BURST_LENGTH),
  "byte-loss": AddressOption.probability,
  "byte-insertion": AddressOption.probability,
  seed: AddressOption.integer(0, 2 ** 32 - 1),
  "null-modem": AddressOption.flag,
};
const OPTIONS = { ...CABLE_OPTIONS, mode: AddressOption.choice("sync", "async"), ...paddingOptions };

type CableOptions = AddressOptions<typeof CABLE_OPTIONS>;

interface SharedCable {
  readonly cable: Cable;
  readonly scope: Scope.CloseableScope;
  readonly taken: Set<Side>;
  given: CableOptions;
}

const check = (address: LineAddress): Effect.Effect<AddressOptions<typeof OPTIONS>, LineError> =>
  address.target === ""
    ? badAddress(address.text, "the cable needs a name, as in sim:test")
    : readAddressOptions(address, OPTIONS);

const makeShared: Effect.Effect<SharedCable> = Effect.gen(function* () {
  const scope = yield* Scope.make();
  return { cable: new Cable(yield* Scope.extend(Timers.make, scope)), scope, taken: new Set(), given: {} };
});

/** Applies the options that the cable does not have yet, so that reopening an end disturbs nothing. */
const addOptions = (shared: SharedCable, address: LineAddress, options: CableOptions) =>
  Effect.gen(function* () {
    const names = Object.keys(options) as Array<keyof CableOptions>;
    const clash = names.find(
      (name) => name in shared.given && !Equal.equals(options[name], shared.given[name]),
    );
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
    if (added["null-modem"] !== undefined) shared.cable.setNullModem(added["null-modem"]);
    shared.given = { ...shared.given, ...added };
  });

/** Makes the `sim:` scheme. The two users of a name share a cable, which lasts until both have closed it. */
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
      const shared = cables.get(name) ?? (yield* makeShared);
      const side = SIDES.find((candidate) => !shared.taken.has(candidate));
      if (side === undefined) {
        return yield* new LineError({ reason: "in-use", message: `Both ends of sim:${name} are in use` });
      }
      yield* Effect.onError(addOptions(shared, address, options), () => dropIfUnused(name, shared));
      cables.set(name, shared);
      shared.taken.add(side);
      const line = withPadding(shared.cable.plug(side, address.text, mode), { syn, fill });
      const release = Effect.flatMap(line.setDtr(false), () => {
        shared.taken.delete(side);
        return dropIfUnused(name, shared);
      });
      return { line, release };
    });

  const open = (address: LineAddress): Effect.Effect<Line, LineError, Scope.Scope> =>
    Effect.map(
      Effect.acquireRelease(alone(takeEnd(address)), ({ release }) => alone(release)),
      ({ line }) => line,
    );

  return [{ scheme: "sim", usage: "sim:NAME", open, check }];
});
