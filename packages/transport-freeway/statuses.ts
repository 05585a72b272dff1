import { describeFreewayStatus, FreewayStatus } from "@ddcmp/codec";
import { BoardError } from "@ddcmp/icp";

const STATUSES: Partial<Record<BoardError["reason"], number>> = {
  "no-such-board": FreewayStatus.unknownIcp,
  "not-operational": FreewayStatus.icpNotOperational,
  "too-many-sessions": FreewayStatus.sessionTableFull,
  "session-ended": FreewayStatus.sessionEnded,
  offline: FreewayStatus.icpOffline,
  "no-free-node": FreewayStatus.noFreeNode,
};

/** The status by which a server passes on a board's error. */
export const statusOfError = (error: BoardError, otherwise: number): number =>
  STATUSES[error.reason] ?? otherwise;

/** The error by which a client passes on a server's status. */
export const errorOfStatus = (status: number, what: string): BoardError => {
  const known = Object.entries(STATUSES).find(([, value]) => value === status)?.[0] as BoardError["reason"];
  const reason = status === FreewayStatus.badSession ? "session-ended" : (known ?? "connection");
  return new BoardError({ reason, message: `${what}: ${describeFreewayStatus(status)}` });
};
