import type { LinkSnapshot } from "@ddcmp/icp";
import { addCounts, type LinkCounters, type LinkStatus } from "@ddcmp/link";
import type { ServedLink } from "@ddcmp/ready";
import type { RelayCounts } from "./status.ts";

type Exceptions = LinkSnapshot["exceptionCounts"];

const sinceMade = ({ counters, cleared }: LinkStatus): LinkCounters => addCounts(counters, cleared);

/** Damaged frames received, NAKs received and reply timeouts, together. The REP of a keepalive is no error. */
export const errorsOf = ({ damaged, naksReceived, replyTimeouts = 0 }: LinkCounters): number =>
  Object.values(naksReceived).reduce((sum, count) => sum + count, damaged + replyTimeouts);

const relayCountsOf = (link: ServedLink | undefined): RelayCounts | undefined => {
  if (link?.relay === undefined) return undefined;
  const { flows, brokenConnections } = link.relay.report();
  const flow = (at: number): RelayCounts["fromLine"] => {
    const { delivered = 0, dropped = 0, inDoubt = 0, repeated = 0 } = flows[at] ?? {};
    return { delivered, dropped, inDoubt, repeated };
  };
  return { fromLine: flow(0), toLine: flow(1), brokenConnections };
};

/** The counts of all the links that have had one number. A reload makes a new link, which counts from 0. */
export class LinkTotals {
  /** It stays after it has closed, until the next one comes, since its last counts are made as it closes. */
  served: ServedLink | undefined;
  private isClosed = false;
  /** Of a simulated link, which the server does not announce. */
  private lastStatus: LinkStatus | undefined;
  private lastExceptions: Exceptions = {};
  private pastCounters: LinkCounters | undefined;
  private pastRelay: RelayCounts | undefined;
  private pastExceptions: Exceptions | undefined;

  opened(link: ServedLink): void {
    this.closed();
    const last = this.served?.status() ?? this.lastStatus;
    if (last !== undefined) this.pastCounters = addCounts(sinceMade(last), this.pastCounters);
    this.pastRelay = this.relay() ?? this.pastRelay;
    this.served = link;
    this.isClosed = false;
  }

  closed(): void {
    this.pastExceptions = this.exceptions();
    this.lastExceptions = {};
    this.isClosed = true;
  }

  see({ simulated, status, exceptionCounts }: LinkSnapshot): void {
    if (simulated) this.lastStatus = status;
    if (!this.isClosed) this.lastExceptions = exceptionCounts;
  }

  /** `status` is that of the link in the latest snapshot. */
  counters(status: LinkStatus): LinkCounters {
    return this.partsOf(status).reduce((sum, part) => addCounts(sum, part));
  }

  /** One figure of `counters`, for less than it costs to add them all up. */
  total(status: LinkStatus, read: (counters: LinkCounters) => number): number {
    return this.partsOf(status).reduce((sum, part) => sum + read(part), 0);
  }

  relay(): RelayCounts | undefined {
    const counts = relayCountsOf(this.served);
    return counts && addCounts(counts, this.pastRelay);
  }

  exceptions(): Exceptions {
    return addCounts(this.lastExceptions, this.pastExceptions);
  }

  private partsOf(status: LinkStatus): LinkCounters[] {
    const { counters, cleared } = (this.isClosed && this.served?.status()) || status;
    return [counters, cleared, this.pastCounters].filter((part) => part !== undefined);
  }
}
