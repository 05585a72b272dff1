import { MAX_MESSAGE_SIZE } from "@ddcmp/codec";
import { count, figure, seconds } from "@ddcmp/codec/plain";
import type { Session } from "@ddcmp/dli";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import * as Either from "effect/Either";
import * as Fiber from "effect/Fiber";
import * as Stream from "effect/Stream";
import { findOutOfRange } from "../whole-numbers.ts";
import { End } from "./end.ts";
import { exchange, progressOf } from "./exchange.ts";
import { makePatience, type Patience, waitingFor } from "./patience.ts";
import type { LoopbackResult } from "./result.ts";
import { LoopbackError, type LoopbackRig, type RiggedLink } from "./rig.ts";
import { type LoopbackSettings, USUAL_LOOPBACK } from "./settings.ts";

const FROM_THE_BOARD = { obstacles: waitingFor("the board to answer") };

const checkSize = (size: number, carrier: string, most = Infinity): Effect.Effect<void, LoopbackError> =>
  size <= most
    ? Effect.void
    : new LoopbackError({
        setting: "size",
        message: `size is ${size}, but ${carrier} takes at most ${count(most, "byte")}`,
      });

const makeEnds = (links: ReadonlyArray<RiggedLink>, size: number): Effect.Effect<End[], LoopbackError> =>
  Effect.forEach(links, ({ name, session, line }, number) =>
    Effect.gen(function* () {
      if (line !== undefined) yield* checkSize(size, line.name, line.maxMessageSize);
      yield* checkSize(size, "the board", session.maxMessageSize);
      return new End(name, session, number, links.length - 1 - number, size);
    }),
  );

/** Counts a link's exceptions, and says the first of each kind. */
const watchExceptions = (
  { name, session, exceptions }: End,
  say: (text: string) => void,
): Effect.Effect<void> =>
  Stream.runForEach(session.exceptions, ({ code, message }) =>
    Effect.sync(() => {
      if (!exceptions.has(code)) say(`Link ${name}: ${message} (exception ${code})`);
      exceptions.set(code, (exceptions.get(code) ?? 0) + 1);
    }),
  );

/**
 * Takes the links through the guide's appendix C. It fails if they cannot be started. From then on it gives a
 * result, so that the reports can help to explain a failure. `testLoopback` builds the rig as well.
 */
export const runLoopback = (
  rig: LoopbackRig,
  settings: LoopbackSettings = {},
): Effect.Effect<LoopbackResult, LoopbackError> =>
  Effect.gen(function* () {
    const { onNotice: say = () => {}, size = USUAL_LOOPBACK.size, timeout } = settings;
    const fault = findOutOfRange({
      size: [size, 1, MAX_MESSAGE_SIZE],
      messages: [settings.messages, 1, 1_000_000_000],
    });
    if (fault !== undefined) return yield* new LoopbackError(fault);
    const patiently = makePatience(timeout === undefined ? undefined : Duration.decode(timeout), say);
    const done = (step: string): void => say(`  ok  ${step}`);
    say(`Loopback test of ${rig.description}`);

    const attach = Effect.mapError(rig.attach, ({ message }) => new LoopbackError({ message }));
    const rigged = yield* patiently(attach, { obstacles: waitingFor(`${rig.provider} to answer`) });
    const ends = yield* makeEnds(rigged, size);

    const onAll = <A>(step: (session: Session) => Effect.Effect<A, { readonly message: string }>) =>
      Effect.forEach(ends, (end) => end.blame(step(end.session)), { concurrency: 2 });
    const command: typeof onAll = (step) => patiently(onAll(step), FROM_THE_BOARD);
    const forkAll = <E>(work: (end: End) => Effect.Effect<void, E>) =>
      Effect.forkScoped(Effect.forEach(ends, work, { concurrency: 2, discard: true }));
    done("Attach");
    yield* command((session) => session.configure({ ...rig.options, maintenance: "none" }));
    done("Configure");
    const watching = yield* forkAll((end) => watchExceptions(end, say));
    yield* patiently(
      onAll((session) => session.start),
      { obstacles: rig.whyNotStarted },
    );
    done("Start");
    yield* command((session) => session.clearStatistics);
    done("Clear statistics");

    const listening = yield* forkAll((end) => end.listen);
    const untilWrong = Effect.zipRight(Fiber.join(listening), Effect.never);
    const interrupted = Effect.sync(() => {
      const [verified, total] = progressOf(ends);
      say(`Interrupted, with ${figure(verified)} of ${count(total, "message")} verified`);
    });
    const statuses = Effect.forEach(rigged, ({ status }) => status ?? Effect.succeed(undefined));
    const troubles = Effect.map(statuses, (all) =>
      all.flatMap((status, at) => {
        if (status === undefined || status.health.cause === "running") return [];
        const message = `link ${rigged[at]?.name} to recover: ${status.health.message}`;
        return [{ kind: message, message }];
      }),
    );
    const withTroubles: Patience = (step, wait) =>
      patiently(step, {
        ...wait,
        obstacles: Effect.zipWith(wait.obstacles, troubles, (own, more) => [...own, ...more]),
      });
    const [time, traded] = yield* Effect.timed(
      Effect.either(Effect.raceFirst(exchange(ends, settings, withTroubles), untilWrong)),
    ).pipe(Effect.onInterrupt(() => interrupted));
    const elapsed = Duration.toSeconds(time);
    const messages = ends[0]?.verifier.total ?? 0;
    if (Either.isRight(traded))
      done(`Send and verify ${count(messages, "message")} of ${count(size, "byte")} in ${seconds(elapsed)}`);

    const reports = yield* Effect.either(
      command(({ statusReport: status, statisticsReport: statistics, bufferReport: buffers }) =>
        Effect.all({ status, statistics, buffers }),
      ),
    );
    if (Either.isRight(reports)) done("Read the reports");
    const rates = (yield* statuses).map((status) =>
      status?.line.rateIsUnknown ? ("unknown" as const) : status?.line.rate,
    );
    // The link that stops last loses carrier, which is no news.
    yield* Fiber.interrupt(watching);
    // A message too many would still be found here.
    const stopped = Either.isLeft(reports)
      ? reports
      : yield* Effect.either(
          Effect.zipRight(
            command((session) => session.stop()),
            Fiber.join(listening),
          ),
        );
    if (Either.isRight(stopped)) done("Stop");

    const links = ends.map(({ name, acknowledged, verifier, exceptions }, at) => ({
      link: name,
      acknowledged,
      verified: verifier.verified,
      exceptions: Object.fromEntries(exceptions),
      ...(rates[at] !== undefined && { trueRate: rates[at] }),
      reports: Either.getOrUndefined(reports)?.[at],
    }));
    const [failure] = [traded, stopped].flatMap((step) => (step._tag === "Left" ? step.left.message : []));
    return { failure, messages, size, seconds: elapsed, links };
  }).pipe(
    Effect.scoped,
    Effect.tap(({ failure }) => failure === undefined && settings.onNotice?.("  ok  Detach")),
  );
