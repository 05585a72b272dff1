/** What a worker process is asked to do. Each role reads the fields that it needs. */
export interface Job {
  readonly port: number;
  readonly size: number;
  readonly window: number;
  readonly seconds: number;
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

/** Whether a job that began now should go on after `made` messages. */
export const limitOf = ({ seconds, count = Infinity }: Job): ((made: number) => boolean) => {
  const end = performance.now() + seconds * 1000;
  return (made) => made < count && performance.now() < end;
};

export const reportRoundTrips = (times: number[]): void => {
  times.sort((a, b) => a - b);
  say("done", { messages: times.length, rtt_median_us: (times[times.length >> 1] as number) * 1000 });
};
