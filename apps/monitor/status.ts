import type { BoardSnapshot, LinkSnapshot, RaisedException } from "@ddcmp/icp";
import type { DecCounters, HealthCause, LinkCounters, LinkHealth } from "@ddcmp/link";
import type { RecordedFrame } from "./frame-recorder.ts";
import type { Span, TrafficReport } from "./traffic.ts";

export const STATES = ["halted", "starting", "running", "maintenance"] as const;

/** A link's health, with one more cause: its line is up, but its socket or broker is not. */
export interface ReportedHealth extends Omit<LinkHealth, "cause"> {
  readonly cause: HealthCause | "no-relay";
}

type FlowTotals = Readonly<Record<"delivered" | "dropped" | "inDoubt" | "repeated", number>>;

/** What has become of a relayed link's messages since the server began. */
export interface RelayCounts {
  readonly fromLine: FlowTotals;
  readonly toLine: FlowTotals;
  /** Connections that did not close in order, and may have lost messages that cannot be counted. */
  readonly brokenConnections: number;
}

/** The socket or broker to which the server relays a link. */
export interface RelayReport extends RelayCounts {
  readonly address: string;
  readonly ready: boolean;
  readonly detail: string;
}

/** One link in `/status.json`. */
export interface LinkReport {
  /** `BOARD.LINK` */
  readonly name: string;
  /** The name of its section in the server's file. */
  readonly section: string | null;
  readonly line: string;
  /** Bits a second, if the line has a rate. */
  readonly lineRate: number | null;
  /** The protocol's state. A link can be running and yet down: `health` says. */
  readonly state: (typeof STATES)[number];
  readonly health: ReportedHealth;
  /** When it last came up or ceased to be, in milliseconds since 1970. */
  readonly changedAt: number;
  /** How often it has gone down, other than by being stopped. */
  readonly drops: number;
  readonly carrier: boolean;
  readonly carrierChanges: number;
  readonly dtr: boolean;
  readonly dtrChanges: number;
  /** What the line is doing, or why the link is not up. */
  readonly detail: string;
  /** A client's label and address, or the address of the relay. */
  readonly client: string | null;
  readonly relay: RelayReport | null;
  /** Messages written that have no outcome yet. */
  readonly queued: number;
  /** Bytes a second, over the last second. */
  readonly rates: { readonly sent: number; readonly received: number };
  /** Damaged frames received, NAKs received and reply timeouts, together, from `counters`. */
  readonly errors: number;
  /** Since the last Start Link or Clear Statistics. */
  readonly counters: LinkCounters;
  /** The same, as DEC's equipment shows them. */
  readonly decCounters: DecCounters;
  /** Since the server began. */
  readonly totals: LinkCounters & { readonly errors: number };
  /** Since the server began. */
  readonly exceptionCounts: LinkSnapshot["exceptionCounts"];
  readonly recentExceptions: ReadonlyArray<RaisedException>;
}

/** `/status.json`, from which the page, the metrics and SNMP are all made. */
export interface ServerReport {
  /** The server's date, in milliseconds since 1970. */
  readonly time: number;
  /** Seconds since the server began. It never jumps, so rates can be worked out from it. */
  readonly uptime: number;
  readonly connections: number;
  readonly sessions: number;
  /** Entries of the log that stderr could not take. */
  readonly logLinesDropped: number;
  readonly boards: ReadonlyArray<Pick<BoardSnapshot, "board" | "buffers">>;
  readonly links: ReadonlyArray<LinkReport>;
}

/** One change of a link's health in `/history.json`. */
export interface HealthChange extends ReportedHealth {
  /** How many changes just before this one were let go, to keep the log small. */
  readonly omitted: number;
  /** If the link was up until then, the last frames that crossed its line. */
  readonly frames?: ReadonlyArray<RecordedFrame>;
}

/** `/history.json` */
export interface HistoryReport {
  /** The server's date, in milliseconds since 1970. */
  readonly time: number;
  readonly link: LinkReport;
  readonly traffic: Readonly<Record<Span, TrafficReport>>;
  /** Oldest first. */
  readonly changes: ReadonlyArray<HealthChange>;
}

/** The link that a person means by `BOARD.LINK`, by a number on board 0, or by its section's name in any case. */
export const findLink = <Link extends Pick<LinkReport, "name" | "section">>(
  links: ReadonlyArray<Link>,
  given: string,
): Link | undefined =>
  links.find(({ name }) => name === given) ??
  links.find(({ section }) => section === given) ??
  links.find(({ name, section }) => name === `0.${given}` || section?.toLowerCase() === given.toLowerCase());
