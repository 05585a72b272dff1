/** The causes with which a link is up. */
export const UP_CAUSES = ["running", "maintenance", "held-back", "holding-back"] as const;

/** Why a link is up or not. These codes are stable; docs/diagnosis.md explains each. */
export type HealthCause =
  | "running"
  | "maintenance"
  | "held-back"
  | "holding-back"
  | "stopped"
  | "halted"
  | "peer-restarted"
  | "peer-in-maintenance"
  | "no-carrier"
  | "line-trouble"
  | "cannot-send"
  | "silence"
  | "garbage"
  | "echo"
  | "no-stack"
  | "peer-deaf"
  | "no-answer"
  | "too-long"
  | "naks-received"
  | "naks-sent"
  /** Only of a `Session`: its board or server has gone. */
  | "no-board"
  /** Only of a `Session`, on a server that does not say why a link has not started. */
  | "starting";

/** Whether a link can carry messages, and if not, why. */
export interface LinkHealth {
  /** A link that waits for a slow reader, at either end, is up. */
  readonly up: boolean;
  readonly cause: HealthCause;
  /** The cause in words, with the remedy where there is one. It is a clause, to follow a colon. */
  readonly message: string;
  /** When this cause began, in milliseconds since 1970. */
  readonly since: number;
}

/** A cause, as judged at one moment. */
export interface Finding {
  readonly cause: HealthCause;
  readonly message: string;
  /** Stands for the message in deciding whether there is news, where the message holds a count that grows. */
  readonly gist?: string;
}

export const STOPPED: Finding = { cause: "stopped", message: "the link is stopped" };

export const toHealth = ({ cause, message }: Finding, since: number): LinkHealth => ({
  up: UP_CAUSES.some((up) => up === cause),
  cause,
  message,
  since,
});

/**
 * The health of a link that has not been started.
 *
 * @internal
 */
export const stoppedHealth = (since: number): LinkHealth => toHealth(STOPPED, since);
