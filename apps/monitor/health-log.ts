import { describeFrames, type PackedFrames } from "./frame-recorder.ts";
import type { HealthChange, ReportedHealth } from "./status.ts";

export const DAY_MS = 86_400_000;
const BRIEF_MS = 1000;
const CHANGES_KEPT = 128;
/** A link that flaps would push out the drop that began its trouble, so this many of a day's earliest changes stay. */
const EARLIEST_KEPT = 32;

interface Entry {
  readonly health: ReportedHealth;
  readonly frames: PackedFrames | undefined;
  omitted: number;
}

/** Every start passes through these causes. They tell of trouble only if they last. */
const isStepOfStarting = ({ health, frames }: Entry, until: number): boolean =>
  (health.cause === "silence" || health.cause === "no-stack") && !frames && until - health.since < BRIEF_MS;

/** A link's changes of health, in bounded memory. */
export class HealthLog {
  private readonly entries: Entry[] = [];

  add(health: ReportedHealth, frames: PackedFrames | undefined): void {
    const { entries } = this;
    const last = entries.at(-1);
    if (last !== undefined && isStepOfStarting(last, health.since)) entries.pop();
    if (entries.push({ health, frames, omitted: 0 }) <= CHANGES_KEPT) return;
    const at = (entries[0] as Entry).health.since < health.since - DAY_MS ? 0 : EARLIEST_KEPT;
    const [gone] = entries.splice(at, 1) as [Entry];
    (entries[at] as Entry).omitted += gone.omitted + 1;
  }

  /** Oldest first. */
  report(withPayloads: boolean): HealthChange[] {
    return this.entries.map(({ health, frames, omitted }) => ({
      ...health,
      omitted,
      ...(frames && { frames: describeFrames(frames, withPayloads) }),
    }));
  }
}
