import { isDeepStrictEqual } from "node:util";
import { Board, EmbeddedBoard } from "@ddcmp/icp";
import { Lines } from "@ddcmp/link";
import { FreewayServer, FreewayServerError } from "@ddcmp/transport-freeway";
import * as Effect from "effect/Effect";
import * as ExecutionStrategy from "effect/ExecutionStrategy";
import * as Fiber from "effect/Fiber";
import * as FiberRef from "effect/FiberRef";
import * as HashMap from "effect/HashMap";
import * as HashSet from "effect/HashSet";
import * as Logger from "effect/Logger";
import * as Option from "effect/Option";
import * as Scope from "effect/Scope";
import { type Checked, checkSettings } from "./check-server.ts";
import { logListening, makeFrontDoor } from "./front-door.ts";
import { linkChanger } from "./link-changer.ts";
import { Parts } from "./parts.ts";
import type { ServedLink, Server, ServerAddOn, ServerChanges, ServerHooks } from "./server.ts";
import { CLIENT_TUNING, FIXED, pick, type ServerLink, type ServerSettings, TUNING } from "./settings.ts";

const CERTIFICATE_CHECK_INTERVAL = "1 day";

const toServerError = ({ message }: { readonly message: string }): FreewayServerError =>
  new FreewayServerError({ message });

const logWarnings = (warnings: ReadonlyArray<string>): Effect.Effect<void> =>
  Effect.forEach(warnings, (warning) => Effect.logWarning(warning), { discard: true });

/** The layers below know a link only by its numbers, so this adds its name to what they log. */
const namingLinks = (links: ReadonlyMap<string, ServedLink>) =>
  Effect.locallyWith(
    FiberRef.currentLoggers,
    HashSet.map(
      Logger.mapInputOptions((entry: Logger.Logger.Options<unknown>) => {
        const numbers = ["board", "link"].map((key) =>
          Option.getOrUndefined(HashMap.get(entry.annotations, key)),
        );
        const name = links.get(numbers.join("."))?.name;
        if (name === undefined || HashMap.has(entry.annotations, "name")) return entry;
        return { ...entry, annotations: HashMap.set(entry.annotations, "name", name) };
      }),
    ),
  );

/** Puts back the values that only a restart changes, and gives the names of those that differed. */
const keepFixed = (next: ServerSettings, now: ServerSettings): [ServerSettings, string[]] => {
  const [wanted, fixed] = [pick(next, FIXED), pick(now, FIXED)];
  const names = Object.keys(FIXED) as Array<keyof typeof FIXED>;
  const changed = names.filter((name) => !isDeepStrictEqual(wanted[name], fixed[name]));
  return [{ ...next, ...Object.fromEntries(changed.map((name) => [name, fixed[name]])) }, changed];
};

/**
 * Runs all that `ddcmp serve` does but its monitor, until the scope closes. It logs by Effect's logger. A line or a
 * link's socket that cannot be opened does not fail it: that link is down, and is tried again each second.
 *
 * @example
 * const server = yield* makeServer({
 *   links: [{ name: "crane", board: 0, link: 0, line: "serial:/dev/ttyUSB0", socket: "tcp-listen://9000" }],
 * });
 */
export const makeServer = (
  first: ServerSettings = {},
  hooks: ServerHooks = {},
): Effect.Effect<Server, FreewayServerError, Lines | Scope.Scope> => {
  const served = new Map<string, ServedLink>();
  return Effect.gen(function* () {
    const lines = yield* Lines;
    let settings = first;
    let checked: Checked = yield* checkSettings(first);
    const simulatedPairs = !first.links?.length;
    const board = yield* Effect.mapError(
      EmbeddedBoard.make({
        ...pick(first, FIXED),
        ...(simulatedPairs && pick(first, { ...TUNING, ...CLIENT_TUNING })),
        codes: checked.codes,
        simulatedPairs,
        wrapLine: hooks.wrapLine,
      }),
      toServerError,
    );

    // Relays stop while clients are being told. A client's link stops only after that.
    const sides = yield* Scope.fork(yield* Effect.scope, ExecutionStrategy.parallel);
    const clientSide = yield* Scope.fork(sides, ExecutionStrategy.sequential);
    const relayed = yield* Parts.make<string, ServerLink>(sides);
    const forClients = yield* Parts.make<string, ServerLink>(clientSide);
    const freeway = yield* FreewayServer.overPipes({ ...first, ...hooks }).pipe(
      Effect.provideService(Board, board),
      Effect.provideService(EmbeddedBoard, board),
      Scope.extend(clientSide),
    );
    const door = yield* makeFrontDoor(freeway, clientSide);
    const addOns = yield* Parts.make<ServerAddOn, unknown>(yield* Effect.scope);

    // A stop waits for what is being opened, but not for a changed link that takes minutes to drain.
    let isStopping = false;
    const opening = (yield* Effect.makeSemaphore(1)).withPermits(1);
    const unlessStopping = <A, E>(open: Effect.Effect<A, E>): Effect.Effect<A, E | FreewayServerError> =>
      opening(
        Effect.suspend(
          (): Effect.Effect<A, E | FreewayServerError> =>
            isStopping ? toServerError({ message: "The server has stopped" }) : open,
        ),
      );

    const openPorts = (next: ServerSettings): Effect.Effect<void, FreewayServerError> =>
      Effect.gen(function* () {
        const uses = (hooks.addOns ?? []).map((addOn) => [addOn, addOn.uses(next)] as const);
        const plans = new Map(uses.filter(([, plan]) => plan !== undefined));
        yield* addOns.closeStale(plans);
        yield* door.apply(next);
        yield* Effect.mapError(
          addOns.openMissing(plans, (_, addOn) => addOn.start(server, next)),
          toServerError,
        );
      });

    const host = { ...hooks, board, lines, allows: (address: string) => checked.allows(address) };
    const openLinks = linkChanger({ host, served, forClients, relayed, unlessStopping });

    const warnOfCertificates = Effect.suspend(() => Effect.flatMap(checked.certificateWarnings, logWarnings));
    const reload = (wanted: ServerSettings): Effect.Effect<ServerChanges, FreewayServerError> =>
      Effect.gen(function* () {
        const [next, needRestart] = keepFixed(wanted, settings);
        const found = yield* Effect.provideService(checkSettings(next), Lines, lines);
        const before = door.address();
        const putBack = Effect.catchAll(openPorts(settings), ({ message }) => Effect.logError(message));
        yield* unlessStopping(Effect.tapError(openPorts(next), () => putBack));
        if (!isDeepStrictEqual(found.codes, board.codes)) needRestart.push("codes");
        [settings, checked] = [next, found];
        if (!isDeepStrictEqual(before, door.address())) yield* logListening(door, settings);
        yield* logWarnings(checked.warnings);
        yield* warnOfCertificates;
        return { ...(yield* openLinks(settings)), needRestart: [...new Set(needRestart)] };
      });

    // Reloads log as the start did, whoever calls them. They run one at a time, and a stop ends only when they have.
    const loggers = yield* FiberRef.get(FiberRef.currentLoggers);
    const inTurn = (yield* Effect.makeSemaphore(1)).withPermits(1);
    yield* Scope.addFinalizer(sides, inTurn(Effect.void));
    const server: Server = {
      board,
      freeway,
      address: door.address,
      settings: () => settings,
      links: () => [...served.values()],
      reload: (wanted) =>
        reload(wanted).pipe(
          Effect.locally(FiberRef.currentLoggers, loggers),
          inTurn,
          // In a fiber of its own, so that a caller who is interrupted leaves no reload half done.
          Effect.interruptible,
          Effect.forkDaemon,
          Effect.flatMap(Fiber.join),
        ),
    };

    yield* openPorts(first);
    yield* logWarnings(checked.warnings);
    yield* warnOfCertificates;
    if (checked.codesStillOurs.length > 0) {
      const entry = Effect.logInfo("some codes remain ours, and original equipment may not know them");
      yield* Effect.annotateLogs(entry, { codes: checked.codesStillOurs.join(" ") });
    }
    if (simulatedPairs)
      yield* Effect.logInfo(
        "no links were given, so links 0 and 1, 2 and 3... are joined by simulated cables",
      );
    yield* openLinks(first);
    door.admit();
    yield* logListening(door, first);
    yield* Effect.forkScoped(
      Effect.interruptible(Effect.forever(Effect.delay(warnOfCertificates, CERTIFICATE_CHECK_INTERVAL))),
    );
    yield* Effect.addFinalizer(() =>
      opening(
        Effect.sync(() => {
          isStopping = true;
        }),
      ),
    );
    return server;
  }).pipe(namingLinks(served));
};
