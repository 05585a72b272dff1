import {
  type ByteOrder,
  type Codes,
  codeProblems,
  concatBytes,
  defaultCodes,
  encodeFreewayText,
  FreewayControl,
  type FreewayPacket,
  FreewayStatus,
  SPARE_BYTES,
} from "@ddcmp/codec";
import { type Board, BoardError, type ChannelClient, type ChannelOptions } from "@ddcmp/icp";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import * as Either from "effect/Either";
import type * as Scope from "effect/Scope";
import { decodeGrant, encodeOpening, encodeWords, Feature } from "../extension.ts";
import type { BytePipe } from "../pipe/byte-pipe.ts";
import { currentDefer } from "../pipe/defer.ts";
import { checkBufSize, checkTime, checkWhole } from "../settings.ts";
import { errorOfStatus } from "../statuses.ts";
import { Connection, TICKS_PER_SILENCE } from "./connection.ts";
import { RemoteChannel } from "./remote-channel.ts";

/** How a client speaks to its server. */
export interface RemoteBoardSettings {
  /** The byte order on the wire. By default it is each channel's own; if they differ, words are swapped here. */
  readonly byteOrder?: ByteOrder | undefined;
  /** The numbers that the server uses. */
  readonly codes?: Codes | undefined;
  /** The most bytes after a TSI header, 128 to 65,535. The default, 16,475, holds DDCMP's longest message. */
  readonly maxBufSize?: number | undefined;
  /** How long connecting may take. The default is 10 seconds. */
  readonly connectTimeout?: Duration.DurationInput | undefined;
  /** A silent server is asked for its version, and is lost if nothing comes for this long. The default is 30 seconds. */
  readonly silenceTimeout?: Duration.DurationInput | undefined;
}

/** How long the server may take to close its end. */
const FAREWELL = "2 seconds";

const badSettings = (message: string): BoardError => new BoardError({ reason: "bad-settings", message });

const boardName = (board: number): Either.Either<Uint8Array, BoardError> =>
  Either.mapBoth(checkWhole("A board's number", board, 0, 0xffff), {
    onLeft: (message) => new BoardError({ reason: "no-such-board", message }),
    onRight: () => encodeFreewayText(`icp${board}`),
  });

const hangUp = (connection: Connection): Effect.Effect<void> =>
  Effect.suspend(() => {
    connection.unbind();
    return Effect.timeout(Effect.interruptible(connection.finished.await), FAREWELL);
  }).pipe(Effect.catchAll(() => Effect.sync(() => connection.lose("it did not close its end"))));

const openChannel = (
  connection: Connection,
  options: ChannelOptions,
  client: ChannelClient,
): Effect.Effect<RemoteChannel, BoardError> =>
  Effect.gen(function* () {
    const { maxDataLength: limit = Infinity, board } = options;
    const name = yield* boardName(board);
    if (!(limit > SPARE_BYTES && Math.floor(limit) === limit))
      return yield* badSettings(`maxDataLength must be a whole number above ${SPARE_BYTES}, not ${limit}`);
    const handsOver = options.acknowledge === "delivered";
    const { clientSession } = connection.controlHeader(FreewayControl.openSession);
    const channel = new RemoteChannel(connection, clientSession, options, client);
    connection.channels.set(clientSession, channel);
    const ask = (command: number, data: Uint8Array): Effect.Effect<FreewayPacket, BoardError> =>
      connection.request(connection.controlHeader(command, clientSession), data);
    const cannotHandOver = Effect.suspend(() => {
      connection.abandon(channel);
      return badSettings(
        `The server at ${connection.pipe.peer} cannot do acknowledge: "delivered", as it acknowledges each message on arrival; that needs a ddcmp server later than 0.1.0`,
      );
    });

    let status: number = FreewayStatus.badCommand;
    if (connection.mayExtend) {
      const features =
        (handsOver ? Feature.handOver : 0) | (client.health === undefined ? 0 : Feature.health);
      const opening = encodeOpening({ features, maxDataLength: limit, board, label: options.label ?? "" });
      const answer = yield* ask(FreewayControl.openExtendedSession, opening);
      const grant = decodeGrant(answer.data);
      status = answer.status;
      if (status === FreewayStatus.ok && handsOver && !(grant.features & Feature.handOver))
        return yield* cannotHandOver;
      channel.waitingRoom = grant.waitingRoom;
    }
    if (status === FreewayStatus.badCommand) {
      connection.mayExtend = false;
      if (handsOver) return yield* cannotHandOver;
      ({ status } = yield* connection.isOurs && limit < connection.pipe.maxBufSize
        ? ask(FreewayControl.openLimitedSession, concatBytes([encodeWords(limit), name]))
        : ask(FreewayControl.openSession, name));
    }
    if (status === FreewayStatus.ok) return channel;
    connection.abandon(channel);
    return yield* errorOfStatus(
      status,
      `The server at ${connection.pipe.peer} opened no session on board ${board}`,
    );
  });

/** Waits until the server has freed the links, so that they can be attached again at once. */
const closeChannel = (connection: Connection, channel: RemoteChannel): Effect.Effect<void> =>
  Effect.gen(function* () {
    if (connection.channels.get(channel.clientSession) !== channel) return;
    channel.beginClosing();
    yield* Effect.ignore(
      connection.request(channel.header(connection.codes.FW_CONTROL, FreewayControl.closeSession)),
    );
    connection.channels.delete(channel.clientSession);
    channel.end();
  });

/** `server` names it in messages until there is a pipe. */
export const makeClient = (
  server: string,
  connect: Effect.Effect<BytePipe, { readonly message: string }>,
  settings: RemoteBoardSettings,
): Effect.Effect<
  Board & { readonly serverVersion: Effect.Effect<string, BoardError> },
  BoardError,
  Scope.Scope
> =>
  Effect.gen(function* () {
    const { codes = defaultCodes, byteOrder } = settings;
    const problems = codeProblems(codes);
    if (problems.length > 0) return yield* badSettings(`The codes cannot be used: ${problems.join("; ")}`);
    if (![undefined, "big", "little"].includes(byteOrder))
      return yield* badSettings(`byteOrder must be "big" or "little", not ${byteOrder}`);
    const { maxBufSize, connectTimeout, silenceTimeout } = yield* Either.mapLeft(
      Either.all({
        maxBufSize: checkBufSize(settings.maxBufSize),
        connectTimeout: checkTime("connectTimeout", settings.connectTimeout ?? "10 seconds"),
        silenceTimeout: checkTime("silenceTimeout", settings.silenceTimeout ?? "30 seconds"),
      }),
      badSettings,
    );
    const defer = yield* currentDefer;
    const unreachable = (cause: string): BoardError =>
      new BoardError({ reason: "connection", message: `Cannot reach ${server}: ${cause}` });

    /** Each connection, with how many are using it. */
    const users = new Map<Connection, number>();
    const tick = Effect.sync(() => {
      for (const connection of users.keys()) connection.tick();
    });
    const interval = Duration.toMillis(silenceTimeout) / TICKS_PER_SILENCE;
    yield* Effect.forkScoped(Effect.interruptible(Effect.forever(Effect.delay(tick, interval))));
    let isClosed = false;
    yield* Effect.addFinalizer(() => {
      isClosed = true;
      return Effect.forEach([...users.keys()], hangUp, { concurrency: "unbounded" });
    });

    const dial = Effect.uninterruptibleMask((restore) =>
      Effect.gen(function* () {
        const pipe = yield* Effect.mapError(restore(connect), ({ message }) => unreachable(message));
        const connection = new Connection(pipe, { codes, byteOrder, maxBufSize, defer });
        yield* Effect.onError(restore(connection.handshake), () => hangUp(connection));
        return connection;
      }),
    ).pipe(
      Effect.interruptible,
      Effect.timeoutFail({
        duration: connectTimeout,
        onTimeout: () => unreachable(`no answer within ${Duration.format(connectTimeout)}`),
      }),
    );

    // Our server holds back each session by itself, so they share a connection. With any other, each has its own.
    const choosing = yield* Effect.makeSemaphore(1);
    const choose = Effect.gen(function* () {
      if (isClosed) return yield* unreachable("this client has been closed");
      for (const known of users.keys()) if (known.failure !== undefined) yield* forget(known);
      const connection =
        [...users].find(([{ isOurs }, count]) => isOurs || count === 0)?.[0] ?? (yield* dial);
      users.set(connection, (users.get(connection) ?? 0) + 1);
      return connection;
    });
    const forget = (connection: Connection): Effect.Effect<void> =>
      Effect.suspend(() => (users.delete(connection) ? hangUp(connection) : Effect.void));
    const giveBack = (connection: Connection): Effect.Effect<void> =>
      Effect.suspend(() => {
        const count = users.get(connection);
        if (count !== undefined) users.set(connection, count - 1);
        return count === 1 && users.size > 1 ? forget(connection) : Effect.void;
      });
    const borrow = Effect.acquireRelease(choosing.withPermits(1)(choose), giveBack);

    const open: Board["open"] = (options, client) =>
      Effect.flatMap(borrow, (connection) =>
        Effect.acquireRelease(openChannel(connection, options, client), (channel) =>
          closeChannel(connection, channel),
        ),
      );

    const reset: Board["reset"] = (board) =>
      Effect.gen(function* () {
        const name = yield* boardName(board);
        const connection = yield* borrow;
        const what = `The server at ${connection.pipe.peer} did not reset board ${board}`;
        if (!connection.isOurs) return yield* errorOfStatus(FreewayStatus.badCommand, what);
        const { status } = yield* connection.request(connection.controlHeader(FreewayControl.resetIcp), name);
        if (status !== FreewayStatus.ok) return yield* errorOfStatus(status, what);
      }).pipe(Effect.scoped);

    yield* Effect.scoped(borrow);
    return {
      codes,
      comesBack: true,
      open,
      reset,
      serverVersion: Effect.scoped(Effect.flatMap(borrow, ({ version }) => version)),
    };
  });
