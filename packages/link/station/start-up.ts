/** A station's state. It is `istrt` until it hears the peer's STRT, and then `astrt` until that is confirmed. */
export type StationState = "halted" | "istrt" | "astrt" | "running" | "maintenance";

/** `resp0` is an ACK or data frame whose RESP is 0. */
export type StartUpInput = "STRT" | "STACK" | "resp0" | "REP" | "timeout";

interface Transition {
  readonly send?: "STRT" | "STACK" | "ACK";
  readonly next: "istrt" | "astrt" | "running";
}

/** DDCMP's start-up table. What has no row is ignored (S8, S13). */
export const START_UP: Record<"istrt" | "astrt", Partial<Record<StartUpInput, Transition>>> = {
  istrt: {
    STACK: { send: "ACK", next: "running" }, // S5
    STRT: { send: "STACK", next: "astrt" }, // S6
    timeout: { send: "STRT", next: "istrt" }, // S7
  },
  astrt: {
    resp0: { next: "running" }, // S9
    // Ours. Only a running peer sends REP, and ANF-10 does not repeat a lost ACK when it hears STACK again (S15).
    REP: { next: "running" },
    STACK: { send: "ACK", next: "running" }, // S10
    STRT: { send: "STACK", next: "astrt" }, // S11
    timeout: { send: "STACK", next: "astrt" }, // S12
  },
};
