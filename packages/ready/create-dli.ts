import { FREEWAY_HEADER_SIZE, ICP_HEADERS_SIZE, SPARE_BYTES } from "@ddcmp/codec";
import type { LoadedDliConfig, LoadedDliSession, TsiConnectionConfig } from "@ddcmp/config";
import { type Dli, type DliBoards, type DliOptions, makeDli } from "@ddcmp/dli";
import { type Board, type BoardSettings, EmbeddedBoard } from "@ddcmp/icp";
import { Lines } from "@ddcmp/link";
import { RemoteBoard, type RemoteBoardOptions } from "@ddcmp/transport-freeway";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { processLines } from "./lines.ts";

/** What `createDli` can be told. */
export interface CreateDliOptions extends DliOptions {
  /** Every session uses this board, whatever its configuration says: the guide's server-resident application. */
  readonly board?: Board;
}

type MakingBoard = Effect.Effect<Board, Error, Scope.Scope>;

/** Makes a board the first time that it is needed. A failure is not kept, so a later open tries again. */
const once = (make: MakingBoard): MakingBoard => {
  let board: Board | undefined;
  const remember = Effect.tap(make, (made) => {
    board = made;
  });
  return Effect.unsafeMakeSemaphore(1).withPermits(1)(
    Effect.suspend(() => (board ? Effect.succeed(board) : remember)),
  );
};

const embeddedSettings = ({ sessions, main, codes }: LoadedDliConfig): BoardSettings => {
  const local = sessions.filter(({ connection, protocol }) => connection === undefined && protocol === "raw");
  const byLink = <Value>(pick: (session: LoadedDliSession) => Value | undefined): Record<string, Value> =>
    Object.fromEntries(
      local.flatMap((session) => {
        const value = pick(session);
        return value === undefined ? [] : [[`${session.boardNo}.${session.portNo}`, value]];
      }),
    );
  return {
    boards: local.reduce((count, { boardNo }) => Math.max(count, boardNo + 1), 1),
    lines: byLink(({ line }) => line),
    windows: byLink(({ window }) => window),
    bufferSize: main.icpBufSize,
    codes,
  };
};

/** The guide's ICP buffer, and so the longest message that a usual board receives. */
const USUAL_BUFFER = 1024;

/** A site's `maxBufSize` is written with its messages in mind, so the headers come on top of it. */
const packetSizeFor = (maxBufSize: number): number =>
  Math.min(0xffff, Math.max(maxBufSize, USUAL_BUFFER) + FREEWAY_HEADER_SIZE + ICP_HEADERS_SIZE + SPARE_BYTES);

const remoteOptions = (connection: TsiConnectionConfig): RemoteBoardOptions => ({
  host: connection.server,
  port: connection.wellKnownPort,
  maxBufSize: connection.maxBufSize && packetSizeFor(connection.maxBufSize),
  connectTimeout:
    connection.timeout === 0 ? Duration.infinity : connection.timeout && `${connection.timeout} seconds`,
  tls: connection.tls
    ? { ca: connection.tlsCa, cert: connection.tlsCert, key: connection.tlsKey }
    : undefined,
});

const configuredBoards =
  (notify: (notice: string) => void): DliBoards =>
  (config) => {
    const settings = embeddedSettings(config);
    const embedded = once(Effect.provideServiceEffect(EmbeddedBoard.make(settings), Lines, processLines));
    const servers = new Map<TsiConnectionConfig, MakingBoard>();
    return ({ connection, name, boardNo, portNo }) => {
      if (connection !== undefined) {
        const server =
          servers.get(connection) ??
          once(RemoteBoard.make({ ...remoteOptions(connection), codes: config.codes }));
        servers.set(connection, server);
        return server;
      }
      if (settings.lines?.[`${boardNo}.${portNo}`] === undefined)
        notify(
          `Session ${name} names no line, so link ${portNo} is on a simulated cable to link ${portNo ^ 1}`,
        );
      return embedded;
    };
  };

/**
 * Makes a set of the guide's `dl*` calls, with its own `dlerrno`. The file given to `dlInit` decides whether each
 * session uses the embedded board or a server.
 *
 * @example
 * const dli = createDli();
 * if (dli.dlInit("ddcmpaldcfg.bin") === dliConstants.ERROR) throw new Error(dli.dlerrmsg);
 * const id = await dli.dlOpen("ICP0link0");
 */
export const createDli = <Control = unknown>(options: CreateDliOptions = {}): Dli<Control> => {
  const { board, onNotice = (notice: string) => console.error(notice) } = options;
  const boards: DliBoards =
    board === undefined ? configuredBoards(onNotice) : () => () => Effect.succeed(board);
  return makeDli(boards, { ...options, onNotice });
};
