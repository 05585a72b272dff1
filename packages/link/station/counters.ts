import { NakReason } from "@ddcmp/codec";

/** NAKs by reason. */
export type NakCounters = Record<keyof typeof NakReason | "unknown", number>;

/** What a station has counted since it was made or its counters were cleared. None of them wraps. */
export interface LinkCounters {
  /** Data and maintenance messages, each counted once however often it was sent. */
  messagesSent: number;
  messagesReceived: number;
  bytesSent: number;
  bytesReceived: number;
  /** Data frames that repeated an earlier one. */
  retransmissions: number;
  /** Good frames that were dropped: data out of sequence, or a maintenance message with no room. */
  discarded: number;
  /** Frames that arrived damaged, whether or not they drew a NAK. */
  damaged: number;
  repsSent: number;
  repsReceived: number;
  /** Those of the REPs sent that the reply timer prompted. A station always gives it. */
  replyTimeouts?: number;
  /** Those of the REPs received that were answered with ACK, since nothing was lost. A station always gives it. */
  repsAcknowledged?: number;
  naksSent: NakCounters;
  naksReceived: NakCounters;
}

const REASON_NAMES = new Map(
  Object.entries(NakReason).map(([name, reason]) => [reason as number, name as keyof NakCounters]),
);

export const nakCounterName = (reason: number): keyof NakCounters => REASON_NAMES.get(reason) ?? "unknown";

const zeroNaks = (): NakCounters => ({
  headerCrc: 0,
  dataCrc: 0,
  repResponse: 0,
  noBuffer: 0,
  overrun: 0,
  tooLong: 0,
  headerFormat: 0,
  unknown: 0,
});

export const zeroCounters = (): Required<LinkCounters> => ({
  messagesSent: 0,
  messagesReceived: 0,
  bytesSent: 0,
  bytesReceived: 0,
  retransmissions: 0,
  discarded: 0,
  damaged: 0,
  repsSent: 0,
  repsReceived: 0,
  replyTimeouts: 0,
  repsAcknowledged: 0,
  naksSent: zeroNaks(),
  naksReceived: zeroNaks(),
});

export const copyCounters = (counters: LinkCounters): LinkCounters => ({
  ...counters,
  naksSent: { ...counters.naksSent },
  naksReceived: { ...counters.naksReceived },
});

/**
 * Adds two sets of counts, name by name at every depth. A name that one lacks counts as 0 there.
 *
 * @internal
 */
export const addCounts = <Counts extends object>(counts: Counts, more: Counts | undefined): Counts => {
  if (more === undefined) return counts;
  const sum = { ...counts } as Record<string, number | object | undefined>;
  for (const [name, value] of Object.entries(more)) {
    const own = sum[name];
    sum[name] = typeof own === "object" ? addCounts(own, value) : own === undefined ? value : own + value;
  }
  return sum as Counts;
};
