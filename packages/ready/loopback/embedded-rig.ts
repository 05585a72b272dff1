import { type LoopbackRig, USUAL_LOOPBACK } from "@ddcmp/automation";
import { type Codes, type IcpLinkOptions, largestWrite } from "@ddcmp/codec";
import { figure } from "@ddcmp/codec/plain";
import { type BoardError, EmbeddedBoard } from "@ddcmp/icp";
import { type Line, type LineError, Lines } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { attachTo } from "./attach.ts";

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
  readonly codes: Codes | undefined;
  readonly options: Partial<IcpLinkOptions>;
}

/** A rig, with how many messages it was built for if its speed is known beforehand. */
export type Rig = LoopbackRig & { readonly messages?: number };

type MakingRig = Effect.Effect<Rig, BoardError | LineError, Scope.Scope>;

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
      wrapLine: (line, { link }) => {
        opened[link] = line;
        return line;
      },
    }).pipe(Effect.provideService(Lines, lines));
    const attach = Effect.forEach(opened, ({ name, traits: { maxMessageSize } }, link) =>
      Effect.map(attachTo(board, { board: 0, link }), (attached) => ({
        ...attached,
        line: { name, maxMessageSize },
        status: Effect.map(board.snapshot, ([only]) => only?.links[link]?.status),
      })),
    );
    const whyNotStarted = Effect.map(board.snapshot, (boards) =>
      boards
        .flatMap(({ links }) => links)
        .flatMap(({ link, address, health: { up, cause, message } }) => {
          if (up) return [];
          // The count of garbage bytes grows, and is no news.
          const kind = `${link} ${cause === "garbage" ? cause : message}`;
          return [{ kind, message: `link ${link} to start on ${address}: ${message}` }];
        }),
    );
    const description = addresses.map((address, link) => `link ${link} on ${address}`).join(" and ");
    return { description, provider: "the board", attach, options: wishes.options, whyNotStarted };
  });

/** Two links on a simulated cable. Whatever the load, it takes a few seconds and damages a few frames. */
export const rigOnSimulatedCable = (lines: Lines, wanted: number | undefined, wishes: Wishes): MakingRig => {
  const messages = wanted ?? USUAL_LOOPBACK.messages;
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
