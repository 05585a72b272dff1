import type { BufferReport, StatisticsReport, StatusReport } from "@ddcmp/codec";
import { Session } from "@ddcmp/dli";
import { Board } from "@ddcmp/icp";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import * as Either from "effect/Either";
import * as Fiber from "effect/Fiber";
import * as Stream from "effect/Stream";
import { count, seconds } from "../shared/words.ts";
import { End } from "./end.ts";
import { describeProgress, exchange, type Load } from "./exchange.ts";
import { makePatience, waitingFor } from "./patience.ts";
import { checkSize, linkName, type Rig } from "./rig.ts";

/** A link's three reports. */
export interface Reports {
  readonly status: StatusReport;
  readonly statistics: StatisticsReport;
  readonly buffers: BufferReport;
}

/** How one link fared. */
export interface LinkResult {
  readonly link: string;
  readonly acknowledged: number;
  readonly verified: number;
  readonly exceptions: Readonly<Record<number, number>>;
  /** Absent if the board was lost. */
  readonly reports: Reports | undefined;
}

/** The result of a test that got as far as sending. */
export interface TestResult {
  /** What went wrong, if anything did. */
  readonly failure: string | undefined;
  /** Each way. */
  readonly messages: number;
  readonly size: number;
  readonly seconds: number;
  readonly links: ReadonlyArray<LinkResult>;
}

export interface TestSettings extends Load {
  readonly timeout: Duration.Duration | undefined;
  readonly say: (text: string) => void;
}

const FROM_THE_BOARD = { obstacles: waitingFor("the board to answer") };

const attach = ({ board, places }: Rig, size: number) =>
  Effect.forEach(places, (place, number) =>
    Effect.gen(function* () {
      const session = yield* Effect.provideService(
        Session.make({ ...place, label: "loopback" }),
        Board,
        board,
      );
      yield* checkSize(size, "the board", session.maxMessageSize);
      return new End(linkName(place), session, number, places.length - 1 - number, size);
    }),
  );

/** Counts a link's exceptions, and says the first of each kind. */
const watchExceptions = ({ name, session, exceptions }: End, say: TestSettings["say"]): Effect.Effect<void> =>
  Stream.runForEach(session.exceptions, ({ code, message }) =>
    Effect.sync(() => {
      if (!exceptions.has(code)) say(`Link ${name}: ${message} (exception ${code})`);
      exceptions.set(code, (exceptions.get(code) ?? 0) + 1);
    }),
  );

/**
 * Takes the links through the guide's appendix C. It fails if they cannot be started. From then on it gives a
 * result, so that the reports can help to explain a failure.
 */
export const runTest = (
  rig: Rig,
  settings: TestSettings,
): Effect.Effect<TestResult, { readonly message: string }> =>
  Effect.gen(function* () {
    const { say, size } = settings;
    const patiently = makePatience(settings.timeout, say);
    const done = (step: string): void => say(`  ok  ${step}`);
    say(`Loopback test of ${rig.description}`);

    const ends = yield* patiently(attach(rig, size), FROM_THE_BOARD);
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
    const [time, traded] = yield* Effect.timed(
      Effect.either(Effect.raceFirst(exchange(ends, settings, patiently), untilWrong)),
    ).pipe(Effect.onInterrupt(() => Effect.sync(() => say(`Interrupted, with ${describeProgress(ends)}`))));
    const messages = ends[0]?.verifier.total ?? 0;
    if (Either.isRight(traded))
      done(
        `Send and verify ${count(messages, "message")} of ${count(size, "byte")} in ${seconds(Duration.toSeconds(time))}`,
      );

    const reports = yield* Effect.either(
      command(({ statusReport: status, statisticsReport: statistics, bufferReport: buffers }) =>
        Effect.all({ status, statistics, buffers }),
      ),
    );
    if (Either.isRight(reports)) done("Read the reports");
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
      reports: Either.getOrUndefined(reports)?.[at],
    }));
    const [failure] = [traded, stopped].flatMap((step) => (step._tag === "Left" ? step.left.message : []));
    return { failure, messages, size, seconds: Duration.toSeconds(time), links };
  }).pipe(
    Effect.scoped,
    Effect.tap(({ failure }) => failure === undefined && settings.say("  ok  Detach")),
  );
