import { count } from "@ddcmp/codec/plain";
import type { Flow } from "../flow.ts";

/** At four ticks a second, these are 10 seconds and a minute. */
const LONGEST_REST_TICKS = 40;
const COSTLY_REST_TICKS = 240;

/** The broker's refusal of a flow's oldest message, and when to offer that again. It outlives a connection. */
export class Refusal {
  /** In words, until the message is accepted or its sender gives it up. */
  words: string | undefined;
  private message: Uint8Array | undefined;
  private restTicks = 0;
  private ticksLeft = 0;
  private readonly flow: Flow;
  private readonly topic: string;

  constructor(flow: Flow, topic: string) {
    this.flow = flow;
    this.topic = topic;
  }

  get isResting(): boolean {
    return this.ticksLeft > 0;
  }

  /** `isCostly`: each try ends the connection, which repeats messages in the other direction. */
  record(why: string, isCostly = false): void {
    this.message = this.flow.oldest;
    this.words = `the broker refuses a message of ${count(this.message?.length ?? 0, "byte")} on ${this.topic} (${why}); the peer still holds it`;
    this.restTicks = isCostly ? COSTLY_REST_TICKS : Math.min(LONGEST_REST_TICKS, 2 * this.restTicks || 1);
    this.ticksLeft = this.restTicks;
  }

  tick(): void {
    if (this.message !== undefined && this.message === this.flow.oldest) this.ticksLeft--;
    else [this.words, this.message, this.restTicks, this.ticksLeft] = [undefined, undefined, 0, 0];
  }
}
