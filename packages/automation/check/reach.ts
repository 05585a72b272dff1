import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import { acknowledges, isA, type Remote } from "./remote.ts";
import { NotTestableError, type Rule } from "./rule.ts";

const SETTLING_TRIES = 3;

/** Sends STRT until the station answers STACK. A running one takes the first as a restart. */
export const greet = (remote: Remote, limit: Duration.Duration): Effect.Effect<boolean> => {
  const { line, watchers } = remote.probe;
  const attempt = Effect.zipRight(
    watchers.until(() => line.status().carrier),
    remote.ask([{ _tag: "STRT" }], isA("STACK")),
  );
  return Effect.suspend(() => {
    remote.state = "unknown";
    return Effect.repeat(attempt, { until: (stack) => stack !== undefined });
  }).pipe(Effect.timeoutTo({ duration: limit, onSuccess: () => true, onTimeout: () => false }));
};

/** Acknowledges all and agrees on the numbers, so that no test suffers from the one before. */
const settle = (remote: Remote): Effect.Effect<boolean> =>
  Effect.gen(function* () {
    remote.heldAt = undefined;
    for (let tries = 0; tries < SETTLING_TRIES && remote.state === "running"; tries++) {
      const heard = yield* remote.tell({ _tag: "ACK", resp: remote.received }, remote.rep);
      const nak = heard.findLast((frame) => frame._tag === "NAK");
      if (heard.some(acknowledges(remote.sent))) return remote.state === "running";
      if (nak !== undefined) remote.sent = nak.resp;
      // A station that ignores REP is still worth testing.
      else if (yield* remote.ask([remote.nextData()], acknowledges(remote.sent))) {
        yield* remote.tell();
        return remote.state === "running";
      }
    }
    return false;
  });

const giveUp = (remote: Remote): NotTestableError => {
  remote.known.answers = false;
  return new NotTestableError({ message: "the station does not start; it may need its operator" });
};

const reachAstrt = (remote: Remote): Effect.Effect<void, NotTestableError> =>
  Effect.gen(function* () {
    if (remote.state === "astrt") return;
    const limit = Duration.times(remote.patience.timer, 2);
    if (remote.known.answers === false || !(yield* greet(remote, limit))) return yield* giveUp(remote);
  });

const reachRunning = (remote: Remote): Effect.Effect<void, NotTestableError> =>
  Effect.gen(function* () {
    if (yield* settle(remote)) return;
    yield* reachAstrt(remote);
    remote.resetNumbers();
    // Either of STACK and the ACK that follows it should do.
    remote.probe.send({ _tag: "STACK" });
    if (!(yield* settle(remote))) return yield* giveUp(remote);
  });

const reachIstrt = (remote: Remote): Effect.Effect<void, NotTestableError> =>
  Effect.gen(function* () {
    if (remote.state === "istrt") return;
    yield* reachRunning(remote);
    remote.state = "unknown";
    if (yield* remote.ask([{ _tag: "STRT" }], isA("STRT"), remote.patience.timer)) return;
    return yield* new NotTestableError({ message: "the station sends no STRT of its own after a restart" });
  });

/** How to bring the station to each state, from any other. */
export const reach: Record<Rule["from"], (remote: Remote) => Effect.Effect<void, NotTestableError>> = {
  istrt: reachIstrt,
  astrt: reachAstrt,
  running: reachRunning,
  any: () => Effect.void,
};
