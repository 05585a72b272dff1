/** What a worker process is asked to do. Each role reads the fields that it needs. */
export interface Job {
  readonly port: number;
  readonly size: number;
  readonly window: number;
  readonly seconds: number;
  /** Seconds to run before those that count, while the runtime compiles the hot code. */
  readonly warmUp?: number;
  /** Stop after this many messages, if `seconds` has not passed. */
  readonly count?: number;
  readonly links?: number;
  /** The board of the first link. */
  readonly board?: number;
  /** Bits a second. With 0, links are started and left idle. */
  readonly rate?: number;
}

/** A worker's last line. PyDECnet's driver prints the same fields. */
export interface Report {
  readonly messages: number;
  readonly seconds: number;
  readonly unexpected?: number;
  readonly rtt_median_us?: number;
}

export const say = (event: "ready" | "count" | "done", report: Partial<Report> = {}): void =>
  console.log(JSON.stringify({ event, ...report }));

/** Times a job that begins now, and reports on what follows its warm-up. */
export class Stopwatch {
  private readonly job: Job;
  private began = performance.now();
  /** How many messages the warm-up took, once it is over. */
  private skipped: number | undefined;

  constructor(job: Job) {
    this.job = job;
  }

  /** Whether the job should go on after `made` messages. */
  readonly goOn = (made: number): boolean => {
    const { seconds, warmUp = 0, count = Infinity } = this.job;
    if (this.skipped === undefined && this.seconds >= warmUp) {
      this.skipped = made;
      this.began = performance.now();
    }
    return made < count && (this.skipped === undefined || this.seconds < seconds);
  };

  reportRate(made: number): void {
    say("done", { messages: made - (this.skipped ?? 0), seconds: this.seconds });
  }

  reportRoundTrips(all: ReadonlyArray<number>): void {
    const times = all.slice(this.skipped).sort((a, b) => a - b);
    say("done", { messages: times.length, rtt_median_us: (times[times.length >> 1] as number) * 1000 });
  }

  private get seconds(): number {
    return (performance.now() - this.began) / 1000;
  }
}
