import * as Either from "effect/Either";
import { DecodeError } from "../decode-error.ts";
import { type ByteOrder, declareLayout, type Layout, type LayoutValue } from "./layout.ts";
import { type IcpLinkOptions, readConfigType, toConfigType } from "./link-options.ts";

const BUFFER_FIELDS = {
  bufferSize: "u16",
  free: "u16",
  generalClientQueue: "u16",
  clientInputQueue: "u16",
  linkInputQueue: "u16",
  linkOutputQueue: "u16",
  finalAckQueue: "u16",
} as const;

/** The buffer report (table 2-8). */
export type BufferReport = LayoutValue<typeof BUFFER_FIELDS>;

/** The buffer report's 7 words. */
export const bufferReportLayout: Layout<BufferReport> = declareLayout("A buffer report", BUFFER_FIELDS);

/** An ICP buffer of 1024 bytes takes an `iBufLen` of 1000, of which 16 are spare. */
const BUFFER_OVERHEAD = 40;

/** The longest message that can be written to a board with buffers of this size: 984 for 1024. @internal */
export const largestWrite = (bufferSize: number): number => bufferSize - BUFFER_OVERHEAD;

const STATISTICS_FIELDS = {
  headerCrcNaksReceived: "u16",
  dataCrcNaksReceived: "u16",
  headerCrcNaksSent: "u16",
  dataCrcNaksSent: "u16",
  noBufferNaksSent: "u16",
  noBufferNaksReceived: "u16",
  repsSent: "u16",
  repsReceived: "u16",
  overrunNaksSent: "u16",
  overrunNaksReceived: "u16",
  tooLongNaksSent: "u16",
  tooLongNaksReceived: "u16",
  headerFormatNaksSent: "u16",
  headerFormatNaksReceived: "u16",
  messagesSent: "u16",
  messagesReceived: "u16",
} as const;

/** The link statistics report (table 2-9). Each figure is modulo 65536. */
export type StatisticsReport = LayoutValue<typeof STATISTICS_FIELDS>;

/** The statistics report's 16 words. */
export const statisticsReportLayout: Layout<StatisticsReport> = declareLayout(
  "A statistics report",
  STATISTICS_FIELDS,
);

const statusWords = declareLayout("A status report", {
  active: "u16",
  remoteActive: "u16",
  baud_rate: "u16",
  clock_source: "u16",
  reply_tmr_sec: "u16",
  controllerState: { spare: 2 },
  leadingSyncs: "u16",
  line_mode: "u16",
  duplexAndReceiveOnly: { spare: 6 },
  eia: "u16",
  maint_state: "u16",
});

/** The guide says both 12 words and 13. The 13th is the maintenance state. */
const SHORT_STATUS_SIZE = statusWords.size - 2;
const VERSION_4_0 = 0x28;

/** The link status report (table 2-10) in plain words. */
export interface StatusReport {
  /** The link is started. */
  readonly active: boolean;
  /** Start-up with the peer has finished. */
  readonly remoteActive: boolean;
  readonly leadingSyncs: number;
  /** The report has no word for the version. */
  readonly options: Omit<IcpLinkOptions, "version">;
}

/** A status report's 13 words. Throws an `IcpOptionError` if its options are not valid. @internal */
export const encodeStatusReport = (report: StatusReport, order: ByteOrder): Uint8Array => {
  const config = Either.getOrThrowWith(toConfigType({}, report.options), (error) => error);
  const { active, remoteActive, leadingSyncs } = report;
  return statusWords.encode(
    { ...config, active: Number(active), remoteActive: Number(remoteActive), leadingSyncs },
    order,
  );
};

/** Reads a status report of 12 or 13 words. */
export const decodeStatusReport = (
  bytes: Uint8Array,
  order: ByteOrder,
): Either.Either<StatusReport, DecodeError> =>
  Either.gen(function* () {
    const whole = bytes.length === SHORT_STATUS_SIZE ? Uint8Array.of(...bytes, 0, 0) : bytes;
    const words = yield* statusWords.decode(whole, order);
    const { version: _notReported, ...options } = yield* Either.mapLeft(
      readConfigType({ ...words, duplex: 0, half_duplex: 0, version: VERSION_4_0 }),
      ({ message }) => new DecodeError({ message: `In a status report, ${message}` }),
    );
    const { active, remoteActive, leadingSyncs } = words;
    return { active: active !== 0, remoteActive: remoteActive !== 0, leadingSyncs, options };
  });
