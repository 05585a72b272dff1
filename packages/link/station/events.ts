import type { FrameName } from "@ddcmp/codec";

/** Why a station halted. */
export type HaltReason = "stopped" | "peer-restarted" | "peer-in-maintenance";

/** Something that a station has to tell its user. */
export type StationEvent =
  /** Start-up finished, or maintenance mode began. */
  | { readonly _tag: "Started"; readonly state: "running" | "maintenance" }
  | { readonly _tag: "Message"; readonly data: Uint8Array }
  /** The oldest `count` messages are confirmed. In maintenance mode that means only that they have left. */
  | { readonly _tag: "Acknowledged"; readonly count: number }
  | {
      readonly _tag: "Halted";
      readonly reason: HaltReason;
      /** Every message that was accepted and not acknowledged, oldest first. */
      readonly unconfirmed: ReadonlyArray<Uint8Array>;
      /** The first this many of them went to the line and may have arrived. The rest certainly did not. */
      readonly transmitted: number;
    }
  /** Seven of a kind in a row with no progress. The station carries on, and reports each further seven. */
  | { readonly _tag: "Threshold"; readonly kind: "reps-sent" | "naks-received" | "naks-sent" }
  /** A message was turned away with NAK 8 or NAK 16. The peer still holds it. One too long has its `size`, if known. */
  | { readonly _tag: "Refused"; readonly reason: "no-buffer" | "too-long"; readonly size?: number }
  /** A frame of normal operation arrived in maintenance mode, and was ignored. */
  | { readonly _tag: "Unexpected"; readonly frame: Exclude<FrameName, "MAINT"> };
