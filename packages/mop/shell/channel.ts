import { MAX_MESSAGE_SIZE } from "@ddcmp/codec";
import type { Session } from "@ddcmp/dli";
import type { Link, LinkHealth } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import * as Stream from "effect/Stream";
import { MopError } from "../errors.ts";

/** A `Link` or a `Session` in maintenance mode, as MOP needs it. */
export interface Channel {
  readonly maxMessageSize: number;
  readonly byteMs: number;
  /** Completes when the message has left, or is lost. */
  send(message: Uint8Array): Effect.Effect<void, MopError>;
  readonly receiveAll: Effect.Effect<ReadonlyArray<Uint8Array>, MopError>;
  readonly carrier: Stream.Stream<boolean>;
}

/** On an asynchronous line, which is the slower kind. */
const BITS_A_BYTE = 10;
/** So that a target which talks ordinary DDCMP cannot keep a board restarting flat out. */
const RESTART_PAUSE = "50 millis";

const linkError = ({ message }: { readonly message: string }): MopError =>
  new MopError({ reason: "link", message });

const byteMsAt = (rate: number | undefined): number => (rate ? (1000 * BITS_A_BYTE) / rate : 0);

/** A silent tributary is down too, but it is still polled, and so can be reached. */
const hasCarrier = ({ up, cause }: LinkHealth): boolean =>
  up || cause === "line-trouble" || cause === "cannot-send";

/** What an earlier run left unread must not be taken for an answer. A link that has never run would wait. */
const discardUnread = (link: Link | Session): Effect.Effect<void> =>
  Effect.ignore(Effect.timeout(link.receiveAll as Effect.Effect<unknown, unknown>, "1 millis"));

const onLink = (link: Link): Effect.Effect<Channel, MopError, Scope.Scope> =>
  Effect.gen(function* () {
    const { state, line } = yield* link.status;
    if (state === "halted") {
      yield* discardUnread(link);
      yield* Effect.addFinalizer(() => link.stop({ keepDtr: true }));
    }
    yield* Effect.mapError(link.startMaintenance, linkError);
    return {
      maxMessageSize: MAX_MESSAGE_SIZE,
      byteMs: byteMsAt(line.rate),
      send: (message) => Effect.mapError(link.send(message), linkError),
      receiveAll: Effect.mapError(link.receiveAll, linkError),
      carrier: Stream.map(link.healthChanges, hasCarrier),
    };
  });

const onSession = (session: Session): Effect.Effect<Channel, MopError, Scope.Scope> =>
  Effect.gen(function* () {
    const { maintenance, rate } = (yield* Effect.mapError(session.statusReport, linkError)).options;
    const wasStopped = (yield* session.health).cause === "stopped";
    if (!wasStopped && maintenance !== "on")
      return yield* linkError({ message: "Stop the link before starting it in maintenance mode" });
    if (wasStopped) {
      yield* discardUnread(session);
      // A board keeps its options for the next client, which will not expect maintenance mode.
      const putBack = Effect.zipRight(session.stop({ keepDtr: true }), session.configure({ maintenance }));
      yield* Effect.addFinalizer(() =>
        Effect.ignore(Effect.timeout(Effect.interruptible(putBack), "15 seconds")),
      );
      yield* Effect.mapError(session.configure({ maintenance: "on" }), linkError);
    }
    // A start completes only once there is carrier, but the link takes messages from the moment that it is asked for.
    const start = Effect.zipRight(
      Effect.forkIn(Effect.ignore(session.start), yield* Effect.scope),
      Effect.yieldNow(),
    );
    yield* start;
    // A board halts a link in maintenance mode at any ordinary frame, as from a system that is yet to be booted.
    const receiveAll: Channel["receiveAll"] = Effect.catchAll(session.receiveAll, (halt) =>
      halt.reason === "exception"
        ? Effect.sleep(RESTART_PAUSE).pipe(Effect.zipRight(start), Effect.as([]))
        : linkError(halt),
    );
    return {
      maxMessageSize: session.maxMessageSize,
      byteMs: byteMsAt(rate),
      send: (message) =>
        Effect.catchAll(session.send(message), (error) =>
          error._tag === "SessionUsageError" ? linkError(error) : Effect.void,
        ),
      receiveAll,
      carrier: Stream.map(session.healthChanges, hasCarrier),
    };
  });

/** Puts a stopped link in maintenance mode until the scope closes. One that is in that mode already stays so. */
export const openChannel = (link: Link | Session): Effect.Effect<Channel, MopError, Scope.Scope> =>
  "startMaintenance" in link ? onLink(link) : onSession(link);
