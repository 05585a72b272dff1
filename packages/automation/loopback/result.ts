import type { BufferReport, StatisticsReport, StatusReport } from "@ddcmp/codec";

/** A link's three reports. */
export interface Reports {
  readonly status: StatusReport;
  readonly statistics: StatisticsReport;
  readonly buffers: BufferReport;
}

/** How one link fared in a loopback test. */
export interface LoopbackLinkResult {
  readonly link: string;
  readonly acknowledged: number;
  readonly verified: number;
  readonly exceptions: Readonly<Record<number, number>>;
  /** The rate of its line, if it has one and can be seen from here. The status report has only what was asked for. */
  readonly trueRate?: number | "unknown";
  /** Absent if the board was lost. */
  readonly reports: Reports | undefined;
}

/** The result of a loopback test that got as far as sending. */
export interface LoopbackResult {
  /** What went wrong, if anything did. */
  readonly failure: string | undefined;
  /** Each way. */
  readonly messages: number;
  readonly size: number;
  readonly seconds: number;
  readonly links: ReadonlyArray<LoopbackLinkResult>;
}
