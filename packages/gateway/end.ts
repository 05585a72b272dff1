import type { Flow } from "./flow.ts";

/** Takes a bridge's news, a line at a time. `warn` marks a loss or a fault. */
export type BridgeNotify = (notice: string, level: "info" | "warn") => void;

/** What each end of a bridge is given. */
export interface EndOptions {
  /** The messages that come in at this end. */
  readonly inbound: Flow;
  /** The messages that leave by it. */
  readonly outbound: Flow;
  readonly notify: BridgeNotify;
}

/** Whether a bridge's socket or broker can take messages now. */
export interface FarEndStatus {
  readonly ready: boolean;
  /** In words, such as "no program is connected". */
  readonly detail: string;
}

/** What the end that faces programs or a broker is given. */
export interface FarEndOptions extends EndOptions {
  /** The longest message that the link may send. */
  readonly longest: number;
  readonly setStatus: (status: FarEndStatus) => void;
}
