export * from "./faults/mod.ts";
export type { Diagnosis } from "./health/diagnosis.ts";
export { type HealthCause, type LinkHealth, stoppedHealth } from "./health/health.ts";
export { HealthFeed } from "./health/health-feed.ts";
export { type HealthNews, healthNews, pickHealthNews } from "./health/health-news.ts";
export { badAddress, type LineAddress, parseLineAddress } from "./line/address.ts";
export { ClientSlot } from "./line/client-slot.ts";
export {
  Line,
  type LineClient,
  LineError,
  type LineMode,
  type LineSettings,
  type LineStatus,
  type LineTraits,
} from "./line/line.ts";
export { type LineScheme, Lines, shareLines } from "./line/lines.ts";
export { AddressOption, type AddressOptions, parseDuration, readAddressOptions } from "./line/options.ts";
export { type Padding, paddingOptions, withPadding } from "./line/padding.ts";
export { type Direction, withFrameTap, withSplitTap, withTap } from "./line/tap.ts";
export { wrapLine } from "./line/wrap.ts";
export { type DriverEvent, type DriverUser, LinkDriver, type LinkStatus } from "./service/driver.ts";
export { LinkHaltedError, LinkUsageError, UnconfirmedError } from "./service/errors.ts";
export { Link, type LinkEvent } from "./service/link.ts";
export type { LinkOptions } from "./service/link-options.ts";
export { Outbox } from "./service/outbox.ts";
export { makeSending, type SendOptions, type SendStreamOptions } from "./service/sending.ts";
export { Signal } from "./service/signal.ts";
export { toStatisticsReport } from "./service/statistics.ts";
export type { SendOutcome } from "./service/transfer.ts";
export { untilStalled } from "./stall.ts";
export { addCounts, type LinkCounters, type NakCounters } from "./station/counters.ts";
export { type DecCounters, toDecCounters } from "./station/dec-counters.ts";
export type { HaltReason, StationEvent } from "./station/events.ts";
export { Fifo } from "./station/fifo.ts";
export type { StationSettings } from "./station/settings.ts";
export type { StationState } from "./station/start-up.ts";
export { Station } from "./station/station.ts";
export { type Alarm, Timers } from "./timers.ts";
export { bytesOfHeard } from "./turns/headers.ts";
export { giveTurn } from "./turns/link-turn.ts";
export { resolveTurnOptions, type TurnOptions } from "./turns/settings.ts";
export { type SharedLine, shareLine } from "./turns/shared-line.ts";
export { Turns } from "./turns/turns.ts";
