import {
  type BufferReport,
  type ByteOrder,
  bufferReportLayout,
  type CodeName,
  configTypeLayout,
  type DecodeError,
  decodeStatusReport,
  describeIcpStatus,
  type IcpLinkOptions,
  type IcpPacket,
  type StatisticsReport,
  type StatusReport,
  statisticsReportLayout,
  toConfigType,
  withSpareBytes,
} from "@ddcmp/codec";
import * as Effect from "effect/Effect";
import * as Either from "effect/Either";
import type { Engine } from "./engine.ts";
import { SessionCommandError, type SessionFailure, SessionUsageError } from "./errors.ts";
import { BYTE_ORDER } from "./requests.ts";

export const closedError = (): SessionUsageError =>
  new SessionUsageError({ message: "The session is closed" });

/** Sends a command and gives its answer. `what` completes "The board refused ...". */
export const exchange = (
  engine: Engine,
  what: string,
  command: CodeName,
  data?: Uint8Array,
): Effect.Effect<IcpPacket, SessionFailure> =>
  Effect.gen(function* () {
    const { requests, changes } = engine;
    const { channel } = requests;
    const isOver = (): boolean => engine.ended || channel === undefined || requests.channel !== channel;
    const slot: { answer?: IcpPacket } = {};
    while (!requests.canAsk && !isOver()) yield* changes.until(() => requests.canAsk || isOver());
    if (!isOver()) {
      requests.ask(requests.codes[command], (answer) => Object.assign(slot, { answer }), data);
      engine.advance();
      yield* changes.until(() => slot.answer !== undefined || isOver());
    }
    if (slot.answer === undefined) return yield* engine.lost ?? closedError();
    const status = slot.answer.iICPStatus;
    if (status >= 0) return slot.answer;
    const isRelayed =
      status === requests.codes.DLI_ICP_ERR_MASTER_IN_USE && slot.answer.usProtXParms[0] === 1;
    const cause = isRelayed
      ? `the server relays it to a socket or a broker, so it takes no client (${status})`
      : describeIcpStatus(requests.codes, status);
    const message = `The board refused ${what}: ${cause}`;
    return yield* new SessionCommandError({ status, message });
  });

/** As `exchange`, for a session that is attached. It fails at once while the board is away. */
export const ask: typeof exchange = (engine, ...request) =>
  Effect.suspend(() => engine.lost ?? exchange(engine, ...request));

type Decode<Report> = (bytes: Uint8Array, order: ByteOrder) => Either.Either<Report, DecodeError>;

export const decoded = <Report>(
  { data, iICPStatus: status }: IcpPacket,
  decode: Decode<Report>,
): Either.Either<Report, SessionCommandError> =>
  Either.mapLeft(decode(data, BYTE_ORDER), ({ message }) => new SessionCommandError({ status, message }));

interface Commands {
  configure(options: Partial<IcpLinkOptions>): Effect.Effect<void, SessionFailure>;
  readonly statusReport: Effect.Effect<StatusReport, SessionFailure>;
  readonly statisticsReport: Effect.Effect<StatisticsReport, SessionFailure>;
  readonly bufferReport: Effect.Effect<BufferReport, SessionFailure>;
  readonly clearStatistics: Effect.Effect<StatisticsReport, SessionFailure>;
}

export const makeCommands = (engine: Engine): Commands => {
  const report = <Report>(
    what: string,
    command: CodeName,
    decode: Decode<Report>,
  ): Effect.Effect<Report, SessionFailure> =>
    Effect.flatMap(ask(engine, what, command), (answer) => decoded(answer, decode));

  const statusReport = report("a status report", "DLI_PROT_GET_STATUS_REPORT", decodeStatusReport);
  const oneAtATime = Effect.unsafeMakeSemaphore(1).withPermits(1);
  /** No report gives the version. */
  let version: IcpLinkOptions["version"] | undefined;

  const configure: Commands["configure"] = (changes) =>
    Effect.gen(function* () {
      const { options } = yield* statusReport;
      const config = yield* Either.mapLeft(
        toConfigType(changes, { ...options, version }),
        ({ message }) => new SessionUsageError({ message }),
      );
      const data = withSpareBytes(configTypeLayout.encode(config, BYTE_ORDER));
      yield* ask(engine, "the link options", "DLI_PROT_CFG_LINK", data);
      engine.configuration = data;
      version = changes.version ?? version;
    }).pipe(oneAtATime);

  const statistics = statisticsReportLayout.decode;
  return {
    configure,
    statusReport,
    statisticsReport: report("a statistics report", "DLI_PROT_GET_STATISTICS_REPORT", statistics),
    clearStatistics: report("to clear the statistics", "DLI_PROT_CLR_STATISTICS", statistics),
    bufferReport: report("a buffer report", "DLI_PROT_GET_BUF_REPORT", bufferReportLayout.decode),
  };
};
