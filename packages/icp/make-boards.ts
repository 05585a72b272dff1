import { SPARE_BYTES } from "@ddcmp/codec";
import { type LineError, Lines, Timers } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import * as ExecutionStrategy from "effect/ExecutionStrategy";
import type * as Fiber from "effect/Fiber";
import * as Runtime from "effect/Runtime";
import * as Scope from "effect/Scope";
import { type Board, BoardError } from "./board.ts";
import type { BoardLink } from "./board-link.ts";
import { Channel } from "./channel.ts";
import { Icp, type Port } from "./icp.ts";
import type { LinkChanges } from "./link-changes.ts";
import { type BoardSettings, checkSettings, type LinkPlace, placeName } from "./settings.ts";
import type { BoardSnapshot } from "./snapshot.ts";

type Boards = Board & LinkChanges & { readonly snapshot: Effect.Effect<ReadonlyArray<BoardSnapshot>> };

/** An ICP's nodes, in Freeway's terms. */
const MOST_CHANNELS = 128;

/** How many sets of boards each `Lines` has served. Their default cables must not meet. */
const setsMade = new WeakMap<Lines, number>();

const newCablePrefix = (lines: Lines): string => {
  const count = (setsMade.get(lines) ?? 0) + 1;
  setsMade.set(lines, count);
  return count === 1 ? "icp" : `set${count}-icp`;
};

export const makeBoards = (
  given: BoardSettings = {},
): Effect.Effect<Boards, BoardError | LineError, Lines | Scope.Scope> =>
  Effect.gen(function* () {
    const settings = yield* checkSettings(given);
    const { codes } = settings;
    const lines = yield* Lines;
    const timers = yield* Timers.make;
    const run = Runtime.runFork(yield* Effect.runtime<never>());
    const fork = (work: Effect.Effect<void>): Fiber.RuntimeFiber<void> =>
      run(Effect.tapDefect(work, Effect.logError));
    const lineScope = yield* Scope.fork(yield* Effect.scope, ExecutionStrategy.parallel);
    const chassis = {
      madeAt: (yield* Effect.clock).unsafeCurrentTimeMillis(),
      settings,
      lineScope,
      openLine: (address: string) => lines.open(address),
      cablePrefix: newCablePrefix(lines),
    };
    const makeBoard = (number: number) => ({ icp: new Icp(number, chassis), channels: new Set<Channel>() });
    const boards = Array.from({ length: settings.boards }, (_, number) => makeBoard(number));
    for (const { icp } of boards) yield* icp.openLines;

    let isDown = false;
    yield* Effect.addFinalizer(() => {
      isDown = true;
      const error = new BoardError({ reason: "offline", message: "The board has shut down" });
      const open = boards.flatMap(({ channels }) => [...channels]);
      return Effect.forEach(open, (channel) => channel.close(error), { concurrency: "unbounded" });
    });

    const find = (number: number): Effect.Effect<(typeof boards)[number], BoardError> =>
      Effect.suspend(() => {
        const board = boards[number];
        if (isDown) return new BoardError({ reason: "not-operational", message: "The board has shut down" });
        if (board !== undefined) return Effect.succeed(board);
        const valid = boards.length === 1 ? "there is only board 0" : `they are 0 to ${boards.length - 1}`;
        return new BoardError({ reason: "no-such-board", message: `There is no board ${number}; ${valid}` });
      });

    const open: Board["open"] = (options, client) =>
      Effect.acquireRelease(
        Effect.flatMap(find(options.board), ({ icp, channels }) => {
          const { maxDataLength = Infinity } = options;
          if (!(maxDataLength > SPARE_BYTES && Math.floor(maxDataLength) === maxDataLength)) {
            const message = `maxDataLength must be a whole number above ${SPARE_BYTES}, not ${maxDataLength}`;
            return new BoardError({ reason: "bad-settings", message });
          }
          if (channels.size === MOST_CHANNELS) {
            const message = `Board ${icp.number} has ${MOST_CHANNELS} sessions open, and takes no more`;
            return new BoardError({ reason: "no-free-node", message });
          }
          const channel = new Channel(
            { icp, codes, timers, fork, ended: (ended) => channels.delete(ended) },
            options,
            client,
          );
          channels.add(channel);
          return Effect.succeed(channel);
        }),
        (channel) => channel.close(),
      );

    const reset: Board["reset"] = (number) =>
      Effect.flatMap(find(number), ({ icp }) =>
        Effect.uninterruptible(
          Effect.forEach(icp.links, (link) => link.reset, { concurrency: "unbounded", discard: true }),
        ),
      );

    const snapshot = Effect.sync(() =>
      boards.map(({ icp, channels }) => ({ ...icp.snapshot(), channels: channels.size })),
    );

    const occupy = (place: LinkPlace, port: Port): Effect.Effect<Icp, BoardError, Scope.Scope> =>
      Effect.gen(function* () {
        const name = placeName(place);
        // This refuses a place that the boards' settings leave no room for.
        yield* checkSettings({ ...given, windows: {}, lines: { [name]: port.address } });
        while (boards.length <= place.board) boards.push(makeBoard(boards.length));
        const { icp, channels } = yield* find(place.board);
        if (icp.port(place.link)?.simulated === false)
          return yield* new BoardError({
            reason: "bad-settings",
            message: `Link ${name} has a line already`,
          });
        const error = new BoardError({ reason: "offline", message: `Link ${name} was taken out of service` });
        const vacate = icp.removePort(place.link, (link) =>
          Effect.forEach([...channels], (channel) => channel.giveUp(link, error), { discard: true }),
        );
        yield* vacate;
        icp.addPort(place.link, port);
        yield* Effect.addFinalizer(() => vacate);
        return icp;
      }).pipe(Effect.uninterruptible);

    const addLink: LinkChanges["addLink"] = (place, { name, line, ...own }) =>
      Effect.gen(function* () {
        const changes = Object.fromEntries(Object.entries(own).filter(([, value]) => value !== undefined));
        const settings = yield* checkSettings({ ...given, windows: {}, wrapLine: undefined, ...changes });
        const icp = yield* occupy(place, { name, address: line.name, simulated: false, settings, line });
        const { driver } = (yield* icp.link(place.link)) as BoardLink;
        return {
          status: () => driver.status(),
          healthChanges: driver.healthChanges,
          onHealth: (listener) => driver.onHealth(listener),
        };
      });

    const reserveLink: LinkChanges["reserveLink"] = (place, reserved) => {
      const { name, address } = reserved;
      return Effect.asVoid(occupy(place, { name, address, simulated: false, settings, reserved }));
    };

    return { codes, open, reset, snapshot, addLink, reserveLink };
  });
