import { lineOf, type TraceEntry } from "../entry.ts";
import { LinkStory } from "./link-story.ts";
import { headerOf, showsSharing } from "./sharing.ts";
import type { TraceVerdict } from "./verdict.ts";

const MOST_LINKS = 10_000;

interface Line {
  readonly stations: Map<number, LinkStory>;
  /** A frame with no good header is put down to the station that was last addressed. */
  last?: LinkStory;
  isShared: boolean;
  /** Whether more than one end was heard, so that silence means something. */
  readonly sources: Set<string | undefined>;
}

/** Sorts a trace's entries by line and station. */
export class Tally {
  private readonly frames = { STRT: 0, STACK: 0, DATA: 0, ACK: 0, NAK: 0, REP: 0, MAINT: 0, DAMAGED: 0 };
  private readonly lines = new Map<string, Line>();
  private links = 0;
  private gaps = 0;
  private count = 0;

  get verdict(): TraceVerdict {
    const links = [...this.lines].flatMap(([line, { stations, isShared, sources }]) =>
      [...stations]
        .sort(([a], [b]) => a - b)
        .map(([station, story]) => ({
          line,
          station,
          isShared,
          ...story.summary(isShared, sources.size > 1),
        })),
    );
    return { frames: { ...this.frames }, gaps: this.gaps, links };
  }

  add(entry: TraceEntry): TraceEntry {
    if (entry._tag === "Note") return entry;
    if (entry._tag === "Gap") this.gaps++;
    else {
      this.frames[entry.frame._tag]++;
      this.count++;
    }
    const name = lineOf(entry.source);
    const line: Line = this.lines.get(name) ?? { stations: new Map(), isShared: false, sources: new Set() };
    this.lines.set(name, line);
    line.sources.add(entry.source);
    const header = entry._tag === "Gap" ? entry.header : headerOf(entry.frame);
    line.isShared ||= showsSharing(name, header);
    line.last = this.storyOf(line, header?.address);
    line.last?.add(entry, { frame: this.count, ms: entry.ms }, line.isShared, line.sources.size > 1);
    return entry;
  }

  private storyOf({ stations, last }: Line, address: number | undefined): LinkStory | undefined {
    if (address === undefined && last !== undefined) return last;
    const station = address ?? 1;
    if (!stations.has(station) && this.links++ < MOST_LINKS) stations.set(station, new LinkStory());
    return stations.get(station);
  }
}
