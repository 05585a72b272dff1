import { Line, type LineError } from "@ddcmp/link";
import * as Data from "effect/Data";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { type Harm, RISKS } from "./harms.ts";
import { HEADER_RULES } from "./header-rules.ts";
import { Probe } from "./probe.ts";
import { greet, reach } from "./reach.ts";
import { RECEIVE_RULES } from "./receive-rules.ts";
import { Remote } from "./remote.ts";
import { NotTestableError, type Rule } from "./rule.ts";
import { SEND_RULES } from "./send-rules.ts";
import { RESTART_RULES, START_RULES } from "./start-rules.ts";

/** Restarts come late, since a station may not come back from one. */
const RULES = [...START_RULES, ...RECEIVE_RULES, ...SEND_RULES, ...RESTART_RULES, ...HEADER_RULES];

/** The check could not begin: a rule is unknown, or no station was heard. */
export class StationCheckError extends Data.TaggedError("StationCheckError")<{ readonly message: string }> {}

/** What to check, and how long to wait. */
export interface StationCheckOptions {
  /** The ids of the rules to try. Default all. */
  readonly only?: ReadonlyArray<string>;
  readonly skip?: ReadonlyArray<string>;
  /** The wait for an answer that is due at once. A quarter of it counts as silence. Default 2 seconds. */
  readonly answerTime?: Duration.DurationInput;
  /** The wait for the station's own timer. Default 15 seconds. */
  readonly timerLimit?: Duration.DurationInput;
  /** The wait for the station's first STACK. Default 60 seconds. */
  readonly timeout?: Duration.DurationInput;
}

/** The verdict on one rule. */
export interface RuleResult {
  readonly rule: string;
  readonly title: string;
  readonly verdict: "pass" | "fail" | "not-testable";
  /** What the station did, or why the rule could not be tried. */
  readonly seen: string;
  /** For a failure, the worst that it can do. */
  readonly harm?: Harm;
  /** For a failure, how it does that. */
  readonly effect?: string;
  /** For a failure, the last frames of the test. */
  readonly frames: ReadonlyArray<string>;
}

const chooseRules = ({ only, skip = [] }: StationCheckOptions): Effect.Effect<Rule[], StationCheckError> => {
  const ids: string[] = RULES.map(({ id }) => id);
  const unknown = [...(only ?? []), ...skip].find((id) => !ids.includes(id));
  if (unknown !== undefined) {
    return new StationCheckError({ message: `Unknown rule "${unknown}". The rules are ${ids.join(", ")}` });
  }
  const chosen = RULES.filter(({ id }) => (only ?? ids).includes(id) && !skip.includes(id));
  return chosen.length > 0
    ? Effect.succeed(chosen)
    : new StationCheckError({ message: "No rule is left to try" });
};

const absence = ({ line, bytesHeard }: Probe): string => {
  const { carrier, detail } = line.status();
  if (!carrier) return `no carrier (${detail})`;
  return bytesHeard === 0
    ? "nothing was heard"
    : `${bytesHeard} bytes were heard, but no frame; check the rate`;
};

const tryRule = (remote: Remote, { id, title, from, test }: Rule): Effect.Effect<RuleResult> =>
  Effect.gen(function* () {
    yield* reach[from](remote);
    const { log } = remote.probe;
    const losses = remote.carrierLosses;
    log.clear();
    const { passed, seen, risk = RISKS[id] } = yield* test(remote);
    if (passed) return { rule: id, title, verdict: "pass", seen, frames: [] } as const;
    if (remote.carrierLosses > losses) {
      return yield* new NotTestableError({ message: "carrier was lost during the test" });
    }
    return { rule: id, title, verdict: "fail", seen, ...risk, frames: log.lines() } as const;
  }).pipe(
    Effect.catchAll(({ message }) =>
      Effect.succeed({ rule: id, title, verdict: "not-testable", seen: message, frames: [] } as const),
    ),
  );

/**
 * Takes the station at the far end of the `Line` through the protocol's rules with raw frames, and gives a verdict
 * on each. It restarts the station and sends it some 300 messages, so it is not for one that is in service.
 */
export const checkStation = (
  options: StationCheckOptions = {},
): Stream.Stream<RuleResult, StationCheckError | LineError, Line> =>
  Stream.unwrapScoped(
    Effect.gen(function* () {
      const { answerTime = "2 seconds", timerLimit = "15 seconds", timeout = "60 seconds" } = options;
      const rules = yield* chooseRules(options);
      const probe = yield* Probe.make(yield* Line);
      const remote = new Remote(probe, {
        answer: Duration.decode(answerTime),
        timer: Duration.decode(timerLimit),
      });
      yield* probe.attach(remote);
      if (!(yield* greet(remote, Duration.decode(timeout)))) {
        remote.known.answers = false;
        if (remote.survey.frames === 0) {
          const message = `No station on ${probe.line.name} within ${Duration.format(timeout)}: ${absence(probe)}`;
          return yield* new StationCheckError({ message });
        }
      }
      return Stream.mapEffect(Stream.fromIterable(rules), (rule) => tryRule(remote, rule));
    }),
  );
