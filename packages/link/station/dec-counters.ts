import type { LinkCounters } from "./counters.ts";

/** DEC's standard counters for a DDCMP circuit and its line, with DECnet's numbers. Each stops at its maximum. */
export interface DecCounters {
  /** 1000, of 32 bits like the next three. */
  readonly bytesReceived: number;
  /** 1001 */
  readonly bytesSent: number;
  /** 1010 */
  readonly messagesReceived: number;
  /** 1011 */
  readonly messagesSent: number;
  /** 1020: NAK 1, 2 and 3 sent. It has 8 bits, like every count of errors. */
  readonly dataErrorsInbound: number;
  /** 1021: NAK 1, 2 and 3 received. */
  readonly dataErrorsOutbound: number;
  /** 1030: REPs received and answered with ACK. */
  readonly remoteReplyTimeouts: number;
  /** 1031: REPs sent because the reply timer ran out. */
  readonly localReplyTimeouts: number;
  /** 1040: NAK 8 and 16 received. */
  readonly remoteBufferErrors: number;
  /** 1041: NAK 8 and 16 sent. */
  readonly localBufferErrors: number;
  /** 1050, of 16 bits: turns given on a shared line. */
  readonly selectionIntervals: number;
  /** 1051: turns that drew no reply, or an incomplete one. */
  readonly selectionTimeouts: number;
  /** 1100: NAK 9 received, NAK 17 sent, wrong addresses, and stations that kept the line too long. */
  readonly remoteStationErrors: number;
  /** 1101: NAK 9 sent and NAK 17 received. */
  readonly localStationErrors: number;
}

const latched = (bits: number, ...counts: Array<number | undefined>): number =>
  Math.min(
    2 ** bits - 1,
    counts.reduce<number>((sum, count) => sum + (count ?? 0), 0),
  );

/**
 * A link's counters as DEC's equipment shows them. `shared` has what only a shared line counts.
 *
 * @example
 * toDecCounters(new Station().counters).dataErrorsInbound; // 0
 */
export const toDecCounters = (
  { naksSent: sent, naksReceived: received, ...counters }: LinkCounters,
  shared: Partial<
    Record<"selectionIntervals" | "selectionTimeouts" | "addressErrors" | "streaming", number>
  > = {},
): DecCounters => ({
  bytesReceived: latched(32, counters.bytesReceived),
  bytesSent: latched(32, counters.bytesSent),
  messagesReceived: latched(32, counters.messagesReceived),
  messagesSent: latched(32, counters.messagesSent),
  dataErrorsInbound: latched(8, sent.headerCrc, sent.dataCrc, sent.repResponse),
  dataErrorsOutbound: latched(8, received.headerCrc, received.dataCrc, received.repResponse),
  remoteReplyTimeouts: latched(8, counters.repsAcknowledged),
  localReplyTimeouts: latched(8, counters.replyTimeouts),
  remoteBufferErrors: latched(8, received.noBuffer, received.tooLong),
  localBufferErrors: latched(8, sent.noBuffer, sent.tooLong),
  selectionIntervals: latched(16, shared.selectionIntervals),
  selectionTimeouts: latched(8, shared.selectionTimeouts),
  remoteStationErrors: latched(
    8,
    received.overrun,
    sent.headerFormat,
    shared.addressErrors,
    shared.streaming,
  ),
  localStationErrors: latched(8, sent.overrun, received.headerFormat),
});
