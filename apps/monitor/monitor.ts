import type { BoardSnapshot, LinkPlace, LinkSnapshot } from "@ddcmp/icp";
import type { LinkStatus } from "@ddcmp/link";
import type { Server, ServerHooks } from "@ddcmp/ready";
import { standardError } from "@ddcmp/ready/plain";
import type * as Clock from "effect/Clock";
import * as Effect from "effect/Effect";
import { describeFrames, type RecordedFrame } from "./frame-recorder.ts";
import { DAY_MS } from "./health-log.ts";
import { LinkHistory, type Surroundings } from "./link-history.ts";
import { reportLink } from "./report-link.ts";
import { findLink, type HistoryReport, type ServerReport } from "./status.ts";

const SAMPLE_INTERVAL = "1 second";

type Listener = Surroundings["upOrDown"];

interface Seen {
  readonly name: string;
  readonly section: string | null;
  readonly link: LinkSnapshot;
  readonly status: LinkStatus;
  readonly history: LinkHistory;
}

const nameOf = ({ board, link }: LinkPlace): string => `${board}.${link}`;

/** Watches a server's links and remembers what they did. The page, the metrics and SNMP only show what it reports. */
export class Monitor {
  private readonly histories = new Map<string, LinkHistory>();
  private readonly listeners = new Set<Listener>();
  private readonly around: Surroundings;

  constructor(clock: Clock.Clock, keepsPayloads: () => boolean) {
    const origin = clock.unsafeCurrentTimeNanos();
    this.around = {
      date: () => clock.unsafeCurrentTimeMillis(),
      now: () => Math.floor(Number(clock.unsafeCurrentTimeNanos() - origin) / 1e6),
      keepsPayloads,
      upOrDown: (name, health) => {
        for (const listener of this.listeners) listener(name, health);
      },
    };
  }

  /** For `makeServer`. History is kept whether or not anything shows it, so that a reload can switch the page on. */
  readonly hooks = {
    wrapLine: (line, place) => this.historyAt(nameOf(place)).watch(line),
    watchLink: (link) =>
      Effect.suspend(() => {
        const { totals } = this.historyAt(nameOf(link));
        totals.opened(link);
        return Effect.addFinalizer(() => Effect.sync(() => totals.closed()));
      }),
    addOns: [
      {
        uses: () => true,
        start: ({ board }) => {
          const sample = Effect.map(board.snapshot, (boards) => this.sample(boards));
          return Effect.forkScoped(
            Effect.interruptible(Effect.forever(Effect.delay(sample, SAMPLE_INTERVAL))),
          );
        },
      },
    ],
  } satisfies ServerHooks;

  /** Seconds since it was made. */
  get uptime(): number {
    return this.around.now() / 1000;
  }

  /** Calls `listener`, which may not throw, when a link comes up or ceases to be. Returns how to stop that. */
  onUpOrDown(listener: Listener): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  report({ board, freeway }: Server): Effect.Effect<ServerReport> {
    return Effect.zipWith(freeway.status, board.snapshot, (clients, boards) => ({
      time: this.around.date(),
      uptime: this.uptime,
      ...clients,
      logLinesDropped: standardError.dropped,
      boards: boards.map(({ board, buffers }) => ({ board, buffers })),
      links: this.see(boards).map(({ link, status, history }) => reportLink(link, status, history)),
    }));
  }

  history(server: Server, link: string): Effect.Effect<HistoryReport | undefined> {
    return this.about(server, link, ({ link, status, history }) => ({
      time: this.around.date(),
      link: reportLink(link, status, history),
      traffic: history.reportTraffic(),
      changes: history.log.report(this.around.keepsPayloads()),
    }));
  }

  /** Oldest first. */
  frames(server: Server, link: string): Effect.Effect<RecordedFrame[] | undefined> {
    return this.about(server, link, ({ history }) =>
      describeFrames(history.frames.latest(), this.around.keepsPayloads()),
    );
  }

  private about<A>({ board }: Server, link: string, tell: (seen: Seen) => A): Effect.Effect<A | undefined> {
    return Effect.map(board.snapshot, (boards) => {
      const seen = findLink(this.see(boards), link);
      return seen && tell(seen);
    });
  }

  private historyAt(name: string): LinkHistory {
    const history = this.histories.get(name) ?? new LinkHistory(name, this.around);
    this.histories.set(name, history);
    return history;
  }

  /** A simulated link that nobody has attached has no line yet, and is left out. */
  private see(boards: ReadonlyArray<BoardSnapshot>): Seen[] {
    const seen: Seen[] = [];
    for (const link of boards.flatMap(({ links }) => links)) {
      if (link.status === undefined) continue;
      const name = nameOf(link);
      const history = this.historyAt(name);
      history.totals.see(link);
      history.carrier.set(link.status.line.carrier);
      seen.push({ name, section: link.name ?? null, link, status: link.status, history });
    }
    return seen;
  }

  private sample(boards: ReadonlyArray<BoardSnapshot>): void {
    const now = this.around.now();
    for (const { status, history } of this.see(boards)) {
      // Nothing announces a change in a relay, or in a link whose line has not opened.
      history.judge(status.health);
      history.sample(status, now);
    }
    // A link that a reload removed may be put back.
    for (const [name, { sampledAt }] of this.histories)
      if (now - sampledAt > DAY_MS) this.histories.delete(name);
  }
}
