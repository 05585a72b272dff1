import { type DamagedFrame, describeFrame, equalBytes, type ReceivedFrame } from "@ddcmp/codec";
import { Line, Link, type LinkOptions, toStatisticsReport, withFaults, withFrameTap } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import * as Stream from "effect/Stream";
import { exceptionsOf } from "./board-terms.ts";
import type { Endpoint } from "./endpoint.ts";
import type { Heard } from "./heard.ts";
import { describeBytes } from "./messages.ts";

const PAYLOAD_SHOWN = 16;

const withPayload = (frame: ReceivedFrame | DamagedFrame): string =>
  describeFrame(frame) + ("data" in frame ? `  ${describeBytes(frame.data, PAYLOAD_SHOWN)}` : "");

/** Tells of each write once it has left, and of each change of carrier. */
const withProgress = (line: Line, progress: (left?: Uint8Array) => void): Line => ({
  ...line,
  attach: (client) => {
    let leaving: Uint8Array | undefined;
    return line.attach({
      ...client,
      pull: (budget) => (leaving = client.pull(budget)),
      sent: () => {
        progress(leaving);
        client.sent();
      },
      carrier: (present) => {
        client.carrier(present);
        progress();
      },
    });
  },
});

/** A `Link` on a line with faults. The log has sent frames as they reach the line, and received ones as the link has them. */
export const lineEndpoint = (
  bare: Line,
  heard: Heard,
  { maintenance, ...options }: LinkOptions & { readonly maintenance: boolean },
): Effect.Effect<Endpoint, Error, Scope.Scope> =>
  Effect.gen(function* () {
    const { log, watchers } = heard;
    const rawWaiting: Uint8Array[] = [];
    const logged = withFrameTap(bare, (direction, frame) => {
      if (direction === "sent") log.note(direction, () => withPayload(frame));
    });
    const followed = withProgress(logged, (left) => {
      if (left !== undefined && rawWaiting[0] !== undefined && equalBytes(left, rawWaiting[0]))
        rawWaiting.shift();
      watchers.changed();
    });
    const faulty = withFaults(followed, ({ direction, harm, frame }) =>
      log.note("fault", () => `${harm} as it was ${direction}: ${describeFrame(frame)}`),
    );
    const tapped = withFrameTap(faulty, (direction, frame) => {
      if (direction === "sent") return;
      log.note(direction, () => withPayload(frame));
      heard.frame(frame);
    });
    // A fault changes carrier above the first wrapper.
    const line = withProgress(tapped, () => watchers.changed());
    const link = yield* Effect.provideService(Link.make(options), Line, line);
    const carrier = Effect.asVoid(watchers.until(() => line.status().carrier));

    return {
      start: maintenance ? Effect.zipRight(link.startMaintenance, carrier) : link.start,
      stop: link.stop,
      send: (messages, onProgress) =>
        messages.length === 1
          ? link.sendAll(messages)
          : link.sendStream(Stream.fromIterable(messages), { onProgress }),
      receiveAll: link.receiveAll,
      exceptions: exceptionsOf(link),
      status: Effect.map(link.status, ({ state, line: { carrier, rate } }) => ({
        state: state === "istrt" || state === "astrt" ? "starting" : state,
        carrier,
        rate,
      })),
      health: link.health,
      statistics: Effect.map(link.status, ({ counters }) => toStatisticsReport(counters)),
      clearStatistics: link.clearCounters,
      raw: {
        faults: faulty.faults,
        raiseDtr: Effect.suspend(() => line.setDtr(true)),
        send: (bytes) =>
          Effect.gen(function* () {
            yield* carrier;
            heard.frames.length = 0;
            rawWaiting.push(bytes);
            faulty.faults.inject("sent", bytes);
            yield* watchers.until(() => !rawWaiting.includes(bytes));
          }).pipe(
            Effect.onError(() =>
              Effect.sync(
                () => rawWaiting.includes(bytes) && rawWaiting.splice(rawWaiting.indexOf(bytes), 1),
              ),
            ),
          ),
      },
    };
  });
