/** How far back each record of traffic goes, and in what steps. */
export const SPANS = {
  minutes: { stepMs: 1000, steps: 120 },
  hour: { stepMs: 30_000, steps: 120 },
  day: { stepMs: 300_000, steps: 288 },
} as const;

export type Span = keyof typeof SPANS;

const [SENT, RECEIVED, ERRORS, DOWN_MS, FIELDS] = [0, 1, 2, 3, 4];

/** What a link did between two looks at it. */
export interface Activity {
  readonly sent: number;
  readonly received: number;
  readonly errors: number;
  readonly downMs: number;
}

/** A link's traffic over one span, oldest first. The first and last steps may be parts of one. */
export interface TrafficReport {
  /** Where the first step begins and the last one ends, in milliseconds since 1970. */
  readonly start: number;
  readonly end: number;
  readonly stepSeconds: number;
  /** Bytes a second. */
  readonly sent: ReadonlyArray<number>;
  readonly received: ReadonlyArray<number>;
  /** How many there were in each step. */
  readonly errors: ReadonlyArray<number>;
  /** For how many of each step's seconds the link was down, and not just stopped. It is rounded, so a quick start is 0. */
  readonly down: ReadonlyArray<number>;
}

const rounded = (amount: number): number => Number(amount.toPrecision(4));

/** One span of a link's traffic, in a ring of fixed size. Its times are milliseconds on a clock that never jumps. */
export class Traffic {
  private readonly stepMs: number;
  /** One more than the span, for the step that is under way. */
  private readonly slots: number;
  private readonly amounts: Float32Array;
  private readonly begun: number;
  private until: number;

  constructor(span: Span, now: number) {
    this.stepMs = SPANS[span].stepMs;
    this.slots = SPANS[span].steps + 1;
    this.amounts = new Float32Array(this.slots * FIELDS);
    this.begun = now;
    this.until = now;
  }

  /** Shares what happened since the last call among the steps that have passed, so that a late look makes no spike. */
  add(now: number, { sent, received, errors, downMs }: Activity): void {
    const { stepMs, until } = this;
    const last = this.stepEnding(now);
    for (let step = Math.max(Math.floor(until / stepMs), last - this.slots + 1); step <= last; step++) {
      const at = (step % this.slots) * FIELDS;
      if (step * stepMs >= until) this.amounts.fill(0, at, at + FIELDS);
      const share = this.overlap(step, until, now) / (now - until);
      this.raise(at + SENT, sent * share);
      this.raise(at + RECEIVED, received * share);
      this.raise(at + DOWN_MS, downMs * share);
      if (step === last) this.raise(at + ERRORS, errors);
    }
    this.until = now;
  }

  /** `epoch` is the date at which this clock read 0. */
  report(epoch: number): TrafficReport {
    const { stepMs, begun, until } = this;
    const last = this.stepEnding(until);
    const first = Math.max(Math.floor(begun / stepMs), last - this.slots + 1);
    const steps = Array.from({ length: until > begun ? last - first + 1 : 0 }, (_, at) => first + at);
    const series = (field: number, unitOf: (step: number) => number): number[] =>
      steps.map((step) =>
        rounded((this.amounts[(step % this.slots) * FIELDS + field] as number) / unitOf(step)),
      );
    const secondsIn = (step: number): number => this.overlap(step, begun, until) / 1000;
    return {
      start: Math.round(epoch + first * stepMs),
      end: Math.round(epoch + until),
      stepSeconds: stepMs / 1000,
      sent: series(SENT, secondsIn),
      received: series(RECEIVED, secondsIn),
      errors: series(ERRORS, () => 1),
      down: series(DOWN_MS, () => 1000).map(Math.round),
    };
  }

  private stepEnding(time: number): number {
    return Math.ceil(time / this.stepMs) - 1;
  }

  private overlap(step: number, from: number, to: number): number {
    return Math.min(to, (step + 1) * this.stepMs) - Math.max(from, step * this.stepMs);
  }

  private raise(at: number, amount: number): void {
    this.amounts[at] = (this.amounts[at] as number) + amount;
  }
}
