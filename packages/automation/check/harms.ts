/** The worst that breaking a rule can do: lose, double or falsify a message; hold the link up; or neither. */
export type Harm = "data-loss" | "stall" | "harmless";

/** What a failure of a rule can do, and how. */
export interface Risk {
  readonly harm: Harm;
  readonly effect: string;
}

const losesData = (effect: string): Risk => ({ harm: "data-loss", effect });
export const stalls = (effect: string): Risk => ({ harm: "stall", effect });
export const harmless = (effect: string): Risk => ({ harm: "harmless", effect });

const NEVER_STARTS = stalls("the link may never start");
export const FOUND_BY_TIMER = harmless("the sender finds the loss by its reply timer instead");

/** Our own judgement of each rule that `check` tries. */
export const RISKS = {
  S2: losesData("after a restart, new messages can be taken for old ones"),
  S5: stalls("start-up ends only when it has something to send"),
  S6: NEVER_STARTS,
  S7: stalls("if its STRT is lost, start-up waits for the other end"),
  S8: losesData("frames from before a restart can be taken as new"),
  S9: NEVER_STARTS,
  S10: stalls("when both ends start at once, start-up waits for its next frame"),
  S11: harmless("start-up waits for its timer if a STACK is lost"),
  S12: stalls("if its STACK is lost, start-up waits for the other end"),
  S14: losesData("a restart can pass unnoticed, and messages under way are then lost or doubled"),
  S15: stalls("if the ACK that ends start-up is lost, the link waits for its next frame"),
  R1: stalls("no message is ever confirmed"),
  R2: losesData("a resent message can be delivered twice"),
  R4: stalls("a lost ACK is never made good"),
  R5: stalls("a lost message is never asked for again"),
  R6: stalls("its window fills, and stays full"),
  R7: losesData("a stray ACK can confirm a message that did not arrive"),
  R8: stalls("a damaged message is resent late or never"),
  R9: losesData("a stray NAK can confirm a message that did not arrive, or resend the wrong ones"),
  R10: harmless("the acknowledgement comes again in a later frame"),
  R11: stalls("a lost message or ACK can hold the link up"),
  E8: losesData("a lost message can be skipped"),
  N1: FOUND_BY_TIMER,
  N2: losesData("damaged data may have been taken as good"),
  N17: harmless("such a frame is never sent on a sound link"),
  D1: stalls("with SIMH at the other end, a lost frame is never made good"),
  P3: harmless("the acknowledgement comes in a later frame"),
  T2: stalls("after a burst, a loss takes long to find"),
  W1: losesData("numbers go wrong after message 255"),
  K2: harmless("it matters only to loading and dumping"),
  F1: stalls("on a serial line, fill is taken for damage"),
  F6: stalls("one damaged header can swallow up to 16 KB of good frames"),
  F7: stalls("one broken frame can leave it deaf"),
  M4: stalls("PyDECnet drops such frames"),
  M8: losesData("some bytes in a message are taken for framing"),
  M10: stalls("it takes no data from SIMH, which sets these flags"),
  M11: stalls("PyDECnet and Route20 drop such frames, and never start"),
  M12: stalls("a station that checks the address drops its frames"),
  M14: stalls("each damaged frame must be sent again; look at the line too"),
} as const satisfies Record<string, Risk>;

export type RuleId = keyof typeof RISKS;
