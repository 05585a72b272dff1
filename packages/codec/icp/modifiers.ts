/** The `iProtModifier` of a `DLI_PROT_RECV_DATA` packet that is not an exception (table 2-12). */
export const IcpModifier = { data: 0, acknowledged: 7, started: 9, stopped: 11 } as const;

/** The `iProtModifier` of each circuit exception (table 2-13). */
export const CircuitExceptionCode = {
  "retry-limit": 129,
  "not-responding": 131,
  "no-buffer": 133,
  "carrier-restored": 134,
  "carrier-lost": 135,
  "start-received": 136,
  "message-too-large": 138,
  "maintenance-received": 140,
  "control-in-maintenance": 200,
  "data-in-maintenance": 201,
} as const;

/** The name of a circuit exception. */
export type CircuitExceptionName = keyof typeof CircuitExceptionCode;

/** A circuit exception. */
export interface CircuitException {
  readonly code: number;
  /** `unknown` is a code that the guide does not list. */
  readonly name: CircuitExceptionName | "unknown";
  /** The link has halted, and needs Start Link. */
  readonly fatal: boolean;
  readonly message: string;
}

const MESSAGES: Record<CircuitException["name"], string> = {
  "retry-limit": "the peer has refused a message seven times in a row",
  "not-responding": "the peer has not answered seven REPs in a row",
  "no-buffer": "a message was turned away for lack of a buffer",
  "carrier-restored": "carrier is back",
  "carrier-lost": "carrier is lost",
  "start-received": "the peer restarted the link",
  "message-too-large": "the peer sent a message too large for the buffers",
  "maintenance-received": "the peer sent a maintenance message",
  "control-in-maintenance": "a control message arrived in maintenance mode",
  "data-in-maintenance": "a data message arrived in maintenance mode",
  unknown: "an exception that the guide does not list",
};

const NAMES = new Map(
  Object.entries(CircuitExceptionCode).map(([name, code]) => [code as number, name as CircuitExceptionName]),
);

/** Whether an `iProtModifier` reports a circuit exception. */
export const isCircuitException = (modifier: number): boolean => modifier > 128;

/** Describes the exception that has this code. */
export const circuitException = (code: number): CircuitException => {
  const name = NAMES.get(code) ?? "unknown";
  return { code, name, fatal: code % 2 === 0, message: MESSAGES[name] };
};

/**
 * How exception 200 names a control message, in the high byte of `usProtSequence`. On the line, STACK is 7.
 * @internal
 */
export const ReportedControlType = { ACK: 1, NAK: 2, REP: 3, STRT: 6, STACK: 8 } as const;
