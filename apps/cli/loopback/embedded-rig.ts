import { type Codes, type IcpLinkOptions, largestWrite } from "@ddcmp/codec";
import { type BoardError, EmbeddedBoard } from "@ddcmp/icp";
import { type Line, type LineError, Lines } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type { CliError } from "../shared/cli-error.ts";
import { figure } from "../shared/words.ts";
import { USUAL_MESSAGES } from "./exchange.ts";
import { checkSize, type Obstacle, type Rig } from "./rig.ts";

const USUAL_BUFFER_SIZE = 1024;
/** The fastest of the guide's table 3-1. */
const USUAL_RATE = 263_100;
const FASTEST_CABLE = 1_000_000_000;
const LONGEST_SECONDS = 3;
const FRAME_OVERHEAD = 10;
const ERRORS_EACH_WAY = 6;
const LEAST_MESSAGES_PER_ERROR = 20;

interface Wishes {
  readonly size: number;
  readonly window: number | undefined;
  readonly codes: Codes;
  readonly options: Partial<IcpLinkOptions>;
}

type MakingRig = Effect.Effect<Rig, BoardError | LineError | CliError, Scope.Scope>;

/** An embedded board whose links 0 and 1 are on these lines. */
export const rigOnLines = (lines: Lines, addresses: ReadonlyArray<string>, wishes: Wishes): MakingRig =>
  Effect.gen(function* () {
    const opened: Line[] = [];
    const board = yield* EmbeddedBoard.make({
      lines: Object.fromEntries(addresses.entries()),
      simulatedPairs: false,
      bufferSize: Math.max(USUAL_BUFFER_SIZE, wishes.size - largestWrite(0)),
      window: wishes.window,
      codes: wishes.codes,
      wrapLine: (line) => {
        opened.push(line);
        return line;
      },
    }).pipe(Effect.provideService(Lines, lines));
    for (const { name, traits } of opened) yield* checkSize(wishes.size, name, traits.maxMessageSize);
    const whyNotStarted = Effect.map(board.snapshot, (boards) =>
      boards
        .flatMap(({ links }) => links)
        .flatMap(({ link, address, status }): Obstacle[] => {
          if (status?.diagnosis === undefined) return [];
          const { cause, message } = status.diagnosis;
          // The count of garbage bytes grows, and is no news.
          const kind = `${link} ${cause === "garbage" ? cause : message}`;
          return [{ kind, message: `link ${link} to start on ${address}: ${message}` }];
        }),
    );
    const description = addresses.map((address, link) => `link ${link} on ${address}`).join(" and ");
    const places = addresses.map((_, link) => ({ board: 0, link }));
    return { board, places, description, options: wishes.options, whyNotStarted };
  });

/** Two links on a simulated cable. Whatever the load, it takes a few seconds and damages a few frames. */
export const rigOnSimulatedCable = (lines: Lines, wanted: number | undefined, wishes: Wishes): MakingRig => {
  const messages = wanted ?? USUAL_MESSAGES;
  const bits = 8 * (wishes.size + FRAME_OVERHEAD);
  const needed = Number(((messages * bits) / LONGEST_SECONDS).toPrecision(2));
  const rate = wishes.options.rate ?? Math.min(FASTEST_CABLE, Math.max(USUAL_RATE, needed));
  const ber = 1 / (bits * Math.max(LEAST_MESSAGES_PER_ERROR, messages / ERRORS_EACH_WAY));
  const options = { ...wishes.options, replyTimer: wishes.options.replyTimer ?? "1 second" };
  return Effect.map(
    rigOnLines(lines, [`sim:loopback?rate=${rate}&ber=${ber.toExponential(0)}&seed=1`, "sim:loopback"], {
      ...wishes,
      options,
    }),
    (rig) => ({
      ...rig,
      messages: rate < USUAL_RATE ? undefined : messages,
      description: `two links on a noisy simulated cable at ${figure(rate)} bit/s`,
    }),
  );
};
