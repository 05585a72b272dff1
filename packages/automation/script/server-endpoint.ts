import type { Session } from "@ddcmp/dli";
import type { Direction } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import type { FrameLog } from "../frame-log.ts";
import type { Endpoint } from "./endpoint.ts";
import { describeBytes } from "./messages.ts";

/** A `Session`. Its frames are out of sight, so the log has its messages. */
export const serverEndpoint = (session: Session, log: FrameLog): Endpoint => {
  const note = (direction: Direction, messages: ReadonlyArray<Uint8Array>): Effect.Effect<void> =>
    Effect.sync(() => {
      for (const message of messages) log.note(direction, () => `message ${describeBytes(message)}`);
    });
  return {
    start: session.start,
    stop: session.stop,
    send: (messages, onProgress) =>
      Effect.zipRight(
        note("sent", messages),
        messages.length === 1
          ? session.sendAll(messages)
          : session.sendStream(Stream.fromIterable(messages), { onProgress }),
      ),
    receiveAll: Effect.tap(session.receiveAll, (messages) => note("received", messages)),
    exceptions: session.exceptions,
    status: Effect.map(session.statusReport, ({ active, remoteActive, options: { maintenance, rate } }) => ({
      state: !active
        ? "halted"
        : maintenance === "on"
          ? "maintenance"
          : remoteActive
            ? "running"
            : "starting",
      carrier: undefined,
      rate,
    })),
    health: session.health,
    statistics: session.statisticsReport,
    clearStatistics: session.clearStatistics,
    buffers: session.bufferReport,
  };
};
