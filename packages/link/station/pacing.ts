import { NakReason } from "@ddcmp/codec";
import { Lookahead } from "./lookahead.ts";
import type { StationSettings } from "./settings.ts";

const FIRST_HOLD_MS = 10;
/** One loss says little about the line, and leaves the usual window whole. */
const LEAST_WINDOW_AFTER_LOSS = 7;
const LEAST_WINDOW_AFTER_LOSSES = 4;
/** A NAK can come back a little sooner than any ACK has. */
const ROUND_TRIP_MARGIN = 0.8;
/** Noise seldom strikes one message so often. After that the waits grow gently, in case it has. */
const PROMPT_RESENDS = 16;
const BACK_OFF = 1.25;

/** The peer got the message and would not have it, so sending it again at once is futile. */
const isRefusal = (reason: number): boolean => reason === NakReason.noBuffer || reason === NakReason.tooLong;

/** Decides how soon and how much to resend after a NAK. DDCMP leaves both to the sender. */
export class Pacing {
  /** The most messages to have on the way just now. */
  limit: number;
  /** No data goes out before this time. */
  holdUntil: number | undefined;
  private holdMs = FIRST_HOLD_MS;
  /** When the resend of the oldest message began and ended; Infinity while that is still to come. */
  private resend: { began: number; ended: number } | undefined;
  private readonly lookahead = new Lookahead();
  private readonly settings: StationSettings;

  constructor(settings: StationSettings) {
    this.settings = settings;
    this.limit = settings.window;
  }

  /** Whether a NAK comes too soon to be about the latest resend, and so reports the same loss again. */
  isRepeat(reason: number, quickestRoundTrip: number, now: number): boolean {
    if (this.resend === undefined) return false;
    const cause = reason === NakReason.headerCrc ? this.resend.began : this.resend.ended;
    return now < cause + quickestRoundTrip * ROUND_TRIP_MARGIN;
  }

  wentBack(reason: number, inARow: number, now: number): void {
    this.resend = { began: Infinity, ended: Infinity };
    this.lookahead.wentBack();
    if (isRefusal(reason)) {
      this.limit = 1;
      this.holdUntil = now + Math.min(this.holdMs, this.settings.replyTimerMs);
      this.holdMs = Math.min(this.holdMs * 2, this.settings.replyTimerMs);
    } else if (inARow > PROMPT_RESENDS) {
      this.limit = 1;
      this.holdUntil = now + Math.min(BACK_OFF ** (inARow - PROMPT_RESENDS), this.settings.replyTimerMs);
    } else {
      this.holdUntil = undefined;
      const least = inARow > 1 ? LEAST_WINDOW_AFTER_LOSSES : LEAST_WINDOW_AFTER_LOSS;
      if (this.settings.shrinkOnLoss) this.limit = Math.min(this.limit, Math.max(least, this.limit >> 1));
    }
  }

  dataTaken(now: number): void {
    this.lookahead.dataTaken(now);
    if (this.resend?.began === Infinity) this.resend.began = now;
  }

  dataLeft(departed: number, quickestRoundTrip: number, now: number): void {
    if (!this.settings.shrinkOnLoss)
      this.holdUntil ??= this.lookahead.dataLeft(departed, quickestRoundTrip, now);
    if (this.resend?.ended === Infinity && this.resend.began !== Infinity) this.resend.ended = now;
  }

  progressed(count: number): void {
    this.lookahead.progressed(count);
    this.limit = Math.min(this.settings.window, this.limit + count);
    this.resend = undefined;
    this.holdUntil = undefined;
    this.holdMs = FIRST_HOLD_MS;
  }
}
