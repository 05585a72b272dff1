import { type Codes, codeProblems, defaultCodes, largestWrite, MAX_MESSAGE_SIZE } from "@ddcmp/codec";
import type { Line } from "@ddcmp/link";
import * as Duration from "effect/Duration";
import * as Either from "effect/Either";
import * as Option from "effect/Option";
import { BoardError } from "./board.ts";

/** Where a link is. */
export interface LinkPlace {
  readonly board: number;
  readonly link: number;
}

/** How embedded boards are built. */
export interface BoardSettings {
  /** Line addresses by `LINK` (on board 0) or `BOARD.LINK`, such as `{ "1.3": "tcp://host:7001" }`. They open at once. */
  readonly lines?: Readonly<Record<string, string>>;
  /** Whether links without an address exist: 0 and 1, 2 and 3... on simulated cables, made at Attach. Default true. */
  readonly simulatedPairs?: boolean;
  /** 1 to 256. Default: as many as `lines` needs, or 1. */
  readonly boards?: number;
  /** 1 to 16. Default 16. */
  readonly linksPerBoard?: number;
  /** The size of an ICP buffer, 64 to 16,423: the longest message received, and 40 more than the longest written. Default 1024. */
  readonly bufferSize?: number;
  /** Each link's share of the pool for writes, 1 to 2000. Default: four windows, and at least 64. */
  readonly sendBuffers?: number;
  /** Each link's share of the pool for received messages, 1 to 2000. Default 256, which any peer's window fits. */
  readonly receiveBuffers?: number;
  /** The most messages on the line that may await acknowledgement, 1 to 255. Default 7. */
  readonly window?: number;
  /** Windows for single links, named as in `lines`. */
  readonly windows?: Readonly<Record<string, number>>;
  /** As in `LinkOptions`: send NAK and REP whenever no message has come for this long. Default never. */
  readonly nudge?: Duration.DurationInput;
  /** As in `LinkOptions`: send REP when an idle link has heard nothing for this long. Default never. */
  readonly keepalive?: Duration.DurationInput;
  /** The reply timer of a link whose client leaves it at the guide's default of 3 seconds. */
  readonly replyTimer?: Duration.DurationInput;
  /** Let a client set synchronous mode on a line that has none. The line stays asynchronous. Default false. */
  readonly acceptSync?: boolean;
  /** The numbers that its packets use. Default: `defaultCodes`. */
  readonly codes?: Codes;
  /** Wraps each line as it opens, as a monitor does to see a link's frames. */
  readonly wrapLine?: (line: Line, place: LinkPlace) => Line;
}

export interface CheckedSettings
  extends Required<Omit<BoardSettings, "lines" | "windows" | "nudge" | "keepalive" | "replyTimer">> {
  readonly replyTimerMs: number | undefined;
  readonly nudgeMs: number;
  readonly keepaliveMs: number;
  /** By `placeName`. */
  readonly lines: ReadonlyMap<string, string>;
  readonly windows: ReadonlyMap<string, number>;
}

const MAX_BOARDS = 256;
const MAX_LINKS = 16;
/** Keeps a board's pool within the buffer report's 16 bits. */
const MAX_SHARE = 2000;
const MAX_BUFFER_SIZE = MAX_MESSAGE_SIZE - largestWrite(0);

export const placeName = ({ board, link }: LinkPlace): string => `${board}.${link}`;

const whole = (name: string, value: number, least: number, most: number): number => {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw new RangeError(`${name} must be a whole number from ${least} to ${most}, not ${value}`);
};

const readPlace = (key: string, boards: number, links: number): LinkPlace => {
  const [, board = "0", link] = /^(?:(\d+)\.)?(\d+)$/.exec(key) ?? [];
  if (link === undefined)
    throw new RangeError(`${JSON.stringify(key)} is not a link; write LINK or BOARD.LINK`);
  return {
    board: whole(`The board of "${key}"`, Number(board), 0, boards - 1),
    link: whole(`The link of "${key}"`, Number(link), 0, links - 1),
  };
};

const readInterval = (name: string, time: Duration.DurationInput = Duration.infinity): number => {
  const ms = Duration.toMillis(Option.getOrElse(Duration.decodeUnknown(time), () => 0));
  if (ms >= 1) return ms;
  throw new RangeError(`${name} must be a time of at least 1 ms, such as "1 second", not ${time}`);
};

const readReplyTimer = (time: Duration.DurationInput): number => {
  const ms = Duration.toMillis(Option.getOrElse(Duration.decodeUnknown(time), () => 0));
  if (ms >= 1 && ms <= 65_535_000) return ms;
  throw new RangeError(`replyTimer must be a time from 1 ms to 65535 s, not ${time}`);
};

const check = (settings: BoardSettings): CheckedSettings => {
  const { codes = defaultCodes } = settings;
  const problems = codeProblems(codes);
  if (problems.length > 0) throw new RangeError(`The codes cannot be used: ${problems.join("; ")}`);
  const mostBoards = whole("boards", settings.boards ?? MAX_BOARDS, 1, MAX_BOARDS);
  const linksPerBoard = whole("linksPerBoard", settings.linksPerBoard ?? MAX_LINKS, 1, MAX_LINKS);
  const window = whole("window", settings.window ?? 7, 1, 255);
  const lines = new Map<string, string>();
  let boards = settings.boards ?? 1;
  for (const [key, address] of Object.entries(settings.lines ?? {})) {
    const place = readPlace(key, mostBoards, linksPerBoard);
    if (lines.has(placeName(place))) throw new RangeError(`Link ${placeName(place)} is given two lines`);
    lines.set(placeName(place), address);
    boards = Math.max(boards, place.board + 1);
  }
  const windows = new Map(
    Object.entries(settings.windows ?? {}).map(([key, size]) => [
      placeName(readPlace(key, boards, linksPerBoard)),
      whole(`The window of "${key}"`, size, 1, 255),
    ]),
  );
  const widest = Math.max(window, ...windows.values());
  return {
    lines,
    windows,
    simulatedPairs: settings.simulatedPairs ?? true,
    boards,
    linksPerBoard,
    bufferSize: whole("bufferSize", settings.bufferSize ?? 1024, 64, MAX_BUFFER_SIZE),
    sendBuffers: whole("sendBuffers", settings.sendBuffers ?? Math.max(64, 4 * widest), 1, MAX_SHARE),
    receiveBuffers: whole("receiveBuffers", settings.receiveBuffers ?? 256, 1, MAX_SHARE),
    window,
    nudgeMs: readInterval("nudge", settings.nudge),
    keepaliveMs: readInterval("keepalive", settings.keepalive),
    replyTimerMs: settings.replyTimer === undefined ? undefined : readReplyTimer(settings.replyTimer),
    acceptSync: settings.acceptSync ?? false,
    codes,
    wrapLine: settings.wrapLine ?? ((line) => line),
  };
};

export const checkSettings = (settings: BoardSettings): Either.Either<CheckedSettings, BoardError> =>
  Either.try({
    try: () => check(settings),
    catch: (error) => new BoardError({ reason: "bad-settings", message: (error as RangeError).message }),
  });
