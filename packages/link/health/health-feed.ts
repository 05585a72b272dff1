import * as Effect from "effect/Effect";
import * as Option from "effect/Option";
import * as Stream from "effect/Stream";
import { Inbox } from "../service/inbox.ts";
import type { LinkHealth } from "./health.ts";

/** A reader that falls further behind loses the oldest, never the latest. */
const CHANGES_KEPT = 256;

interface HealthSource {
  listen(listener: (health: LinkHealth) => void): void;
  review(): LinkHealth;
}

/**
 * A monitor's changes as a stream, of which each reader gets its own copy.
 *
 * @internal
 */
export class HealthFeed {
  private readonly readers = new Set<Inbox<LinkHealth, Option.Option<never>>>();
  private readonly monitor: HealthSource;
  private closed = false;

  constructor(monitor: HealthSource) {
    this.monitor = monitor;
    monitor.listen((health) => {
      for (const reader of this.readers) {
        if (reader.length === CHANGES_KEPT) reader.dropOldest();
        reader.push(health);
        reader.notify();
      }
    });
  }

  readonly changes: Stream.Stream<LinkHealth> = Stream.flatMap(
    Stream.acquireRelease(
      Effect.sync(() => this.join()),
      (reader) => Effect.sync(() => this.readers.delete(reader)),
    ),
    (reader) => Stream.repeatEffectOption(reader.takeOne),
  );

  close(): void {
    this.closed = true;
    for (const reader of this.readers) reader.setEnding(Option.none());
  }

  private join(): Inbox<LinkHealth, Option.Option<never>> {
    const reader = new Inbox<LinkHealth, Option.Option<never>>();
    reader.push(this.monitor.review());
    if (this.closed) reader.setEnding(Option.none());
    this.readers.add(reader);
    return reader;
  }
}
